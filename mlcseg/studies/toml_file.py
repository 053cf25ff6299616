"""A study described in a TOML file. Its keys are the flags of ``mlcseg bench``."""

import glob
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

from mlcseg.core.disk import read_bytes
from mlcseg.files.text import decoded
from mlcseg.requests.flags import Maps, ProblemFlags
from mlcseg.requests.jobs import problems_by_name, read_jobs
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.validation import switch

_SETTINGS = "solvers", "formulations", "seeds", "time_limit", "memory_limit", "threads", "lp_bound"


def read_study(path: Path) -> dict[str, Any]:
    """Return the arguments of ``bench``. Paths in the file start from its folder."""
    try:
        table = tomllib.loads(decoded(read_bytes(path), str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML ({error}); correct it") from None
    table = {key.replace("-", "_"): value for key, value in table.items()}
    groups = [[one.name for one in fields(group)] for group in (Maps, ProblemFlags)]
    known = [*groups[0], *groups[1], *_SETTINGS]
    for key, value in table.items():
        if key not in known:
            raise unknown_name(f"key in {path}:", key, known)
        _refuse_blank(f"{key} in {path}", value)
        if key in ("files", "sample", "suite", "map"):
            table[key] = value if isinstance(value, list) else [value]
        if key in ("files", "sample", "suite", "map", "problem"):
            texts = [value] if key == "problem" else table[key]
            if not all(isinstance(text, str) for text in texts):
                raise InputError(f"{key} in {path} is {value!r}; give text in quotes")
        elif key in ("lower", "upper", "cap"):
            table[key] = str(path.parent / value) if isinstance(value, str) else value
    switch("quantize", table.get("quantize", False))
    table["files"] = [
        file for text in table.get("files", []) for file in _matches(path.parent, text)
    ]
    maps, flags = ({key: table[key] for key in names if key in table} for names in groups)
    problems = problems_by_name(read_jobs(Maps(**maps), ProblemFlags(**flags)))
    if "suite" in table and not table.keys() & {"solvers", "formulations"}:
        table["solvers"] = ["auto"]
    return {"problems": problems} | {key: table[key] for key in _SETTINGS if key in table}


def _refuse_blank(name: str, value: Any) -> None:
    """Refuse an empty value at any depth, which might otherwise be taken for the default."""
    if isinstance(value, str | list | dict) and not (
        value.strip() if isinstance(value, str) else value
    ):
        raise InputError(f"{name} is empty; give it a value, or remove it")
    if isinstance(value, list):
        for number, entry in enumerate(value, start=1):
            _refuse_blank(f"entry {number} of {name}", entry)
    elif isinstance(value, dict):
        for key, entry in value.items():
            _refuse_blank(f"{key} of {name}", entry)


def _matches(folder: Path, pattern: str) -> list[Path]:
    found = [] if (folder / pattern).exists() else glob.glob(pattern, root_dir=folder)  # noqa: PTH207
    return [folder / name for name in sorted(found) or [pattern]]
