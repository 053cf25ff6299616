"""How the time and memory of reading grow from 100×1,000 entries to ten times as many."""

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import scipy.io

import mlcseg
from common import peak_bytes, print_header, print_row, run_parts, timed


def write_eclipse(path, a):
    keys = f"sizex {a.shape[1]}\nsizey {len(a)}\nspacingx 2.5\nspacingy 2.5\noriginx 0\noriginy 0"
    np.savetxt(path, a, "%g", "\t", header=f"optimalfluence\n{keys}\nvalues", comments="")


def write_minizinc(path, a):
    path.write_text("a = [|" + "|".join(",".join(map(str, row)) for row in a.tolist()) + "|];")


def write_dicom(path, a):
    """A plan grows with its segments, and those of this field with the map's rows."""
    field = np.random.default_rng(0).integers(0, len(a) // 7, (40, 40))
    mlcseg.save(mlcseg.solve(mlcseg.MinBeamOnTime(field), "sweep"), path)


WRITERS = {
    "csv": lambda path, a: np.savetxt(path, a, "%g", ","),
    "tsv": lambda path, a: pd.DataFrame(a).to_csv(path, sep="\t", decimal=",", encoding="utf-16"),
    "txt": lambda path, a: path.write_text(str(a.tolist())),
    "json": lambda path, a: path.write_text(json.dumps(a.tolist())),
    "xlsx": lambda path, a: pd.DataFrame(a).to_excel(path),
    "npy": np.save,
    "npz": np.savez_compressed,
    "mat": lambda path, a: scipy.io.savemat(path, {"a": a}),
    "dzn": write_minizinc,
    "optimal_fluence": write_eclipse,
    "dcm": write_dicom,
}


def growth(data):
    """Ratios of the large file to the small one."""
    print_header("kind", "bytes", "time", "memory", "s for the large one")
    with TemporaryDirectory() as folder:
        for kind, write in WRITERS.items():
            path, costs = Path(folder, f"map.{kind}"), []
            for rows in (100, 1000):
                write(path, np.random.default_rng(0).random((rows, 1000)).round(3))
                work = partial(mlcseg.read, path)
                costs.append((path.stat().st_size, timed(work, 3)[0], peak_bytes(work)))
            print_row(kind, *np.divide(costs[1], costs[0]), costs[1][1])


if __name__ == "__main__":
    run_parts(__doc__, growth)
