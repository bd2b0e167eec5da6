import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from mflp_solvers.cli import main

FILES = {
    # Two groups on a line: the optimum at k = 2 is 4 + 3, at (0, 0) and (100, 0).
    "shops.csv": "name,x,y,demand\nA,0,0,5\nB,4,0,1\nC,100,0,5\nD,103,0,1\n",
    "theirs.csv": "y,x\n0,4\n0,100\n",
    "depot.csv": "x,y\n4,0\n",
}


class Command:
    """Runs `mflp` in this process, and lets any unforeseen exception through."""

    def __call__(self, line, status=0, stdin=None):
        ran = CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)
        assert ran.exit_code == status, ran.output
        return ran

    def json(self, line, **arguments):
        return json.loads(self(f"{line} --json", **arguments).stdout, parse_constant=pytest.fail)


@pytest.fixture
def mflp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    return Command()


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr("mflp_solvers.report.render_report", lambda _: {"report.html": b"page"})
