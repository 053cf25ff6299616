"""All that a release offered is still there. Never edit the lists in ``offered/``."""

import runpy
from pathlib import Path

HERE = Path(__file__).parent


def test_nothing_that_was_released_has_gone():
    released = {
        line for path in (HERE / "offered").iterdir() for line in path.read_text().splitlines()
    }
    assert len(released) > 1000
    assert sorted(released - runpy.run_path(str(HERE / "surface.py"))["offered"]()) == []
