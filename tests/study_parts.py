"""What the tests of studies share."""

import time

import psutil

import mlcseg
from mlcseg import Algorithm, MinBeamOnTime

TWO = MinBeamOnTime([[1, 0, 0], [0, 0, 1]])


def register(name, run):
    mlcseg.register(Algorithm(name=name, problem=MinBeamOnTime, run=run, priority=-1))


def wait_until(condition, seconds=90):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def have_ended(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return lambda: not any(map(is_alive, processes))


def lines(path):
    return path.read_text().splitlines() if path.exists() else []
