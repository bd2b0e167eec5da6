"""The command as a real process: terminals, pipes and Ctrl-C."""

import io
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from mflp_solvers.cli import main

pty = pytest.importorskip("pty")

# A shell's background jobs inherit an ignored Ctrl-C, so the handler is set anew.
MFLP = [
    sys.executable,
    "-c",
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "from mflp_solvers.cli import main; main()",
]


def test_help_loads_no_numerical_library():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mflp_solvers", "solve", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "numba", "pyomo", "matplotlib", "rich"}


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_so_far(mflp):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*MFLP, "solve", "circles40", "--method", "mip", "--time-limit", "30", "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Ctrl-C" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while more := os.read(screen, 4096):
                shown += more
        record = json.loads(process.communicate()[0])
    os.close(screen)
    assert process.returncode == 130
    assert (record["stop_reason"], len(record["centers"])) == ("interrupted", 4)
    assert b"cost" in shown
    assert b"Traceback" not in shown


def test_an_interrupted_run_is_still_written(mflp, no_drawing, monkeypatch):
    monkeypatch.setattr("mflp_solvers.core.run.Run.stop_reason", lambda _: "interrupted")
    mflp("compare --out plan", status=130)
    assert json.loads(Path("plan/result.json").read_text())["interrupted"]


def test_ctrl_c_before_any_result_says_so(mflp, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("mflp_solvers.api.solve", interrupt)
    ran = mflp("solve paper14 --json", status=130)
    assert (ran.stdout, ran.stderr.splitlines()[-1]) == ("", "Interrupted.")


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*MFLP, "instances"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_named():
    with open("/dev/full", "wb") as full:
        ran = subprocess.run([*MFLP, "instances"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert ran.returncode == 2
    assert ran.stderr.startswith("Error: cannot print")
    assert ran.stderr.count("\n") == 1


def test_an_ascii_terminal_gets_readable_stand_ins(mflp, monkeypatch):
    Path("μ×東\x1b.csv").write_text("x,y\n0,0\n")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    main(["solve", "μ×東\x1b.csv", "-k", "1"], standalone_mode=False)
    assert sys.stdout.buffer.getvalue().startswith(rb"mux\u6771\x1b: 1 point")
