"""The best known plan of each instance, as evidence for ``best.csv``. They are not installed."""

import json
import lzma
from pathlib import Path

import numpy as np

import mlcseg
from mlcseg.core.disk import replacing

FILE = Path(__file__).with_name("plans.jsonl.xz")
PARTS = "weights", "left", "right", "top", "bottom"
MOVING_PARTS = "times", "left", "right", "dose_rate"


def read_plans():
    lines = lzma.decompress(FILE.read_bytes()).splitlines() if FILE.exists() else []
    records = {record.pop("instance"): record for record in map(json.loads, lines)}
    return {
        name: (mlcseg.Trajectories if "times" in record else mlcseg.Plan)(**record)
        for name, record in records.items()
    }


def write_plans(plans):
    lines = []
    for name, plan in sorted(plans.items()):
        parts = MOVING_PARTS if isinstance(plan, mlcseg.Trajectories) else PARTS
        given = {part: x for part in parts if (x := getattr(plan, part)) is not None}
        arrays = {part: np.asarray(x).tolist() for part, x in given.items()}
        lines.append(json.dumps({"instance": name} | arrays, separators=(",", ":")) + "\n")
    with replacing(FILE) as draft:
        draft.write_bytes(lzma.compress("".join(lines).encode()))
