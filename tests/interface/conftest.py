"""Run the command in this process."""

from types import SimpleNamespace

import pytest

from mlcseg import cli


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder that holds ``two.csv``."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("1,0,0\n0,0,1\n")

    def run(line, *more):
        status = cli.run([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
