"""A self-contained page with a slider through the segments."""

import json
from collections.abc import Sequence
from pathlib import Path

from mlcseg_solvers.engine.result import Result


def delivery_page(results: Sequence[Result], names: Sequence[str]) -> str:
    plans = [
        {"name": name, "summary": repr(result)}
        | {key: value for key, value in result.to_dict().items() if key in ("target", "segments")}
        for result, name in zip(results, names, strict=True)
    ]
    data = json.dumps(plans).replace("<", "\\u003c")  # so that no name can end the script
    return Path(__file__).with_suffix(".html").read_text(encoding="utf-8").replace("PLANS", data, 1)
