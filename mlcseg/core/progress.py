"""Say what the library is waiting for: one line that changes, in a terminal or in a notebook.

A wait shows from its first second on. In a file or a pipe, and beside a log, only compiling is
mentioned, once. ``MLCSEG_PROGRESS=0`` silences all of it.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from mlcseg.core.plain_text import printable
from mlcseg_models.core import waits
from mlcseg_models.core.waits import Wait

_SECONDS_OF_SILENCE = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2
_LONGEST_NAME = 24  # leaves room for a search's figures in 80 columns


def show_waits() -> None:
    waits.observer = _Display()


@contextmanager
def progress(total: int, doing: str = "") -> Iterator[Callable[[int, str], None]]:
    """Give a function that takes how many items are done, and the name of the next."""
    text = doing

    def show(done: int, name: str) -> None:
        nonlocal text
        if not doing and len(name) > _LONGEST_NAME:
            name = f"...{name[3 - _LONGEST_NAME :]}"
        is_first, text = text == doing, " ".join(filter(None, (doing, f"{done}/{total}", name)))
        if is_first and isinstance(waits.observer, _Display):
            waits.observer.show_at_once(text)

    with Wait(lambda: text):
        yield show


class _Terminal:
    """Rewrites a line in place. The cursor rests at its start, so other output overwrites it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._length = stream, 0

    def show(self, text: str) -> None:
        try:
            columns = os.get_terminal_size(self._stream.fileno()).columns
        except (OSError, ValueError):
            columns = 0
        room = (columns or shutil.get_terminal_size().columns) - 1
        if len(text) > room:  # the least important parts come last
            text = text[: room + 1].rpartition(",")[0] or text[:room]
        self._stream.write(f"\r{text:<{self._length}}\r")
        self._stream.flush()
        self._length = len(text)

    def clear(self) -> None:
        if self._length:
            self.show("")


class _Notebook:
    """Updates one output of the running cell."""

    def __init__(self) -> None:
        self._output: Any = None

    def show(self, text: str) -> None:
        if self._output is None:
            display = sys.modules["IPython.display"].display
            self._output = display({"text/plain": text}, raw=True, display_id=True)
        else:
            self._output.update({"text/plain": text}, raw=True)

    def clear(self) -> None:
        if self._output is not None:
            self._output.update({"text/plain": ""}, raw=True)
            self._output = None


def _place_for(stream: TextIO | None) -> _Terminal | _Notebook | None:
    is_in_ipython = "IPython.display" in sys.modules
    if is_in_ipython and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return _Notebook()
    with suppress(AttributeError, OSError, ValueError):  # the stream may be absent or closed
        if stream and stream.isatty():
            return _Terminal(stream)
    return None


def _is_wanted() -> bool:
    """Of the processes in a pool, none should write over the others."""
    pools = sys.modules.get("multiprocessing.process")
    return os.environ.get("MLCSEG_PROGRESS") != "0" and not (pools and pools.parent_process())


class _Display(waits.Observer):
    """Watches the waits from a thread, which ends when there are none."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._stream: TextIO | None = None
        self._place: _Terminal | _Notebook | None = None
        self._is_watching = self._is_showing = self._has_mentioned_compiler = False
        self._seconds_compiling = 0.0

    def began(self, wait: Wait) -> None:
        if len(waits.in_progress) == 1 and sys.stderr is not self._stream:
            self.make_room()
            self._stream, self._place = sys.stderr, _place_for(sys.stderr)
        if wait.has_own_log:
            self.make_room()
        if not self._is_watching and (self._place or wait.is_for_compiler) and _is_wanted():
            self._is_watching = True
            threading.Thread(target=self._watch, name="mlcseg progress", daemon=True).start()

    def ended(self, wait: Wait) -> None:
        if self._is_showing and not waits.in_progress:
            self.make_room()

    def show_at_once(self, text: str) -> None:
        with self._lock, suppress(OSError, ValueError):
            if isinstance(self._place, _Terminal) and _is_wanted():
                self._is_showing = True
                self._place.show(printable(text))

    def make_room(self) -> None:
        with self._lock, suppress(OSError, ValueError):
            self._is_showing = False
            if self._place:
                self._place.clear()

    def _watch(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_UPDATES)
            with self._lock, suppress(Exception):  # no display is worth a traceback
                waits.forget_abandoned()
                if not waits.in_progress:
                    self.make_room()
                    self._is_watching = False
                    if not waits.in_progress:  # one that begins just now may rely on this thread
                        return
                    self._is_watching = True
                self._update()

    def _update(self) -> None:
        self._is_showing = True  # set first, so that a wait that ends meanwhile clears the line
        now = waits.in_progress.copy()
        is_compiling = any(wait.is_for_compiler for wait in now)
        if not self._place or any(wait.has_own_log for wait in now):
            self.make_room()
            self._seconds_compiling += _SECONDS_BETWEEN_UPDATES * is_compiling
            if self._seconds_compiling >= _SECONDS_OF_SILENCE and not self._has_mentioned_compiler:
                print(f"mlcseg: note: {now[-1].describe()}", file=self._stream, flush=True)
                self._has_mentioned_compiler = True
        elif now and (seconds := time.perf_counter() - now[0].began) >= _SECONDS_OF_SILENCE:
            shown = now[-1:] if is_compiling else dict.fromkeys([now[0], now[-1]])
            texts = filter(None, (wait.describe() for wait in shown))
            self._place.show(printable(f"{seconds:.0f} s  {': '.join(texts)}"))


def _start_afresh() -> None:
    """A forked process has none of its parent's threads, and stays silent."""
    waits.observer = waits.Observer()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_start_afresh)
