"""Make HiGHS safe to use in a forked process.

Each thread that has run HiGHS owns a pool of worker threads. A fork copies the pool, but not its
threads. In the child, a solve on that pool hangs, and shutting the pool down hangs or crashes. So
the pool is shut down before each fork, no matter which code started it.
"""

import os
import sys
from pathlib import Path

_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC


def _may_be_forked() -> bool:
    """Say whether this process may be a fork that has not started a new program."""
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
    except (OSError, IndexError):
        return hasattr(os, "fork")
    return int(flags) == 0 or bool(int(flags) & _FORKED_WITHOUT_EXEC)  # some sandboxes report 0


# True if this package may have been imported only after a fork, too late to shut the pool down.
MAY_HOLD_DEAD_POOL = "highspy" in sys.modules and _may_be_forked()


def end_highs_pool() -> None:
    """Shut down this thread's pool of HiGHS workers. The next solve starts a new pool."""
    highs = getattr(sys.modules.get("highspy"), "Highs", None)
    if highs and not MAY_HOLD_DEAD_POOL:
        highs.resetGlobalScheduler(True)


def guard_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=end_highs_pool)
