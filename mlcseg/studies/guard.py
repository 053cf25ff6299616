"""Wait until standard input closes, then end a worker with its children and clear its folder.

The pipe closes however the supervisor ends, even by ``kill -9``. This file runs as a bare script.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

if __name__ == "__main__":
    worker, folder = sys.argv[1:]
    sys.stdin.read()
    with contextlib.suppress(OSError):
        if os.name == "posix":
            os.killpg(int(worker), signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", worker], capture_output=True)
    shutil.rmtree(folder, ignore_errors=True)
