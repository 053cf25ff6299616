"""The best known plan of each instance. They back ``best.csv``, and are not installed."""

import json
import lzma
from pathlib import Path

import mlcseg
from mlcseg.core.disk import replacing

FILE = Path(__file__).with_name("plans.jsonl.xz")
PARTS = "weights", "left", "right", "top", "bottom"


def read_plans():
    lines = lzma.decompress(FILE.read_bytes()).splitlines() if FILE.exists() else []
    records = {record.pop("instance"): record for record in map(json.loads, lines)}
    return {name: mlcseg.Plan(**record) for name, record in records.items()}


def write_plans(plans):
    lines = []
    for name, plan in sorted(plans.items()):
        arrays = {part: x.tolist() for part in PARTS if (x := getattr(plan, part)) is not None}
        lines.append(json.dumps({"instance": name} | arrays, separators=(",", ":")) + "\n")
    with replacing(FILE) as draft:
        draft.write_bytes(lzma.compress("".join(lines).encode()))
