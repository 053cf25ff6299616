"""Keep HiGHS's worker threads from a forked child, where they are missing but waited for.

Each thread that has run HiGHS holds a pool of workers. In a child, a solve on that pool hangs, and
ending the pool hangs or crashes. So the pool is ended before each fork, whoever started it.
"""

import os
import sys
from pathlib import Path

_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC


def _may_be_forked() -> bool:
    try:
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
    except (OSError, IndexError):
        return hasattr(os, "fork")
    return int(flags) == 0 or bool(int(flags) & _FORKED_WITHOUT_EXEC)  # some sandboxes give none


# True where this package may have been imported only after the fork, too late to end the pool.
MAY_HOLD_DEAD_POOL = "highspy" in sys.modules and _may_be_forked()


def end_highs_pool() -> None:
    """End the workers of this thread. The next solve starts new ones."""
    highs = getattr(sys.modules.get("highspy"), "Highs", None)
    if highs and not MAY_HOLD_DEAD_POOL:
        highs.resetGlobalScheduler(True)


def guard_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=end_highs_pool)
