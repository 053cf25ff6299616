"""Run each call of a kernel twice, in Python and compiled, and note where the two differ."""

import threading
from collections import Counter
from contextlib import contextmanager

import numpy as np

from mlcseg_models.core import compiled
from mlcseg_models.core.waits import paused

MOST_LINES = 30_000


def copied(value, copies):
    if isinstance(value, np.ndarray):
        if id(value) not in copies:
            copies[id(value)] = value.copy() if value.flags.writeable else value
        return copies[id(value)]
    if isinstance(value, tuple):
        parts = [copied(part, copies) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    return value


def same(one, other):
    if isinstance(one, tuple):
        return type(one) is type(other) and all(map(same, one, other))
    if isinstance(one, np.ndarray) and (one.dtype, one.shape) != (other.dtype, other.shape):
        return False
    if np.asarray(one).dtype.kind == "f":  # NumPy adds in another order, some in float32
        return np.allclose(one, other, rtol=1e-4, atol=1e-4, equal_nan=True)
    return np.array_equal(one, other)


@contextmanager
def twin_kernels(most_calls):
    """Give the number of comparisons for each kernel, and a list of the differences."""
    compared, tried, differences = Counter(), Counter(), []

    def twin(kernel):
        name = f"{kernel.__module__}.{kernel.__name__}"

        def call(*arguments):
            if getattr(compiled._this_thread, "is_interpreting", False):
                return kernel.py_func(*arguments)
            if tried[name] >= most_calls or threading.current_thread() != threading.main_thread():
                return kernel.dispatcher(*arguments)
            tried[name] += 1
            with paused():
                copies = copied(arguments, {})
                attempt = kernel.in_python(copies, MOST_LINES)
            value = kernel.dispatcher(*arguments)
            with paused():
                compared[name] += attempt.finished
                if attempt.finished and not same((attempt.value, copies), (value, arguments)):
                    differences.append(f"{name} gives {attempt.value!r:.200}, not {value!r:.200}")
                elif not attempt.finished and attempt.lines < MOST_LINES:
                    differences.append(f"{name} raises {attempt.value!r}")
            return value

        return call

    compiled.compile_imported()
    kernels = list(compiled._kernels)
    for kernel in kernels:
        kernel.__call__ = twin(kernel)
    try:
        yield compared, differences
    finally:
        for kernel in kernels:
            kernel.__call__ = kernel.dispatcher
