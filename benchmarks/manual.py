"""Measure every table of the manual, in its order. This takes about three hours."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
SCRIPTS = """beam_on tongue_and_groove segments segments_under_rules approximation large_segments
penumbra mixes two_directions segment_budget least_weight delivery_time sliding_window
reading studies own_rules first_solve"""


def main():
    failed = []
    with TemporaryDirectory() as out:
        commands = [[HERE / f"{name}.py"] for name in SCRIPTS.split()]
        commands.append(["-m", "mlcseg", "bench", HERE / "tongue_and_groove.toml", "--out", out])
        for command in commands:
            print(f"\n# {(line := ' '.join(map(str, command)))}\n", flush=True)
            if subprocess.run([sys.executable, *command]).returncode:
                failed.append(line)
    sys.exit(f"These failed: {'; '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
