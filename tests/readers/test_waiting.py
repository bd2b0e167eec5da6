"""What a slow reading tells the user, and how much memory it believes to have."""

import ctypes
import logging
import queue
import struct
from types import SimpleNamespace

import pytest

from mflp_models import Instance, progress
from mflp_models.parsing import limits
from mflp_solvers.cli import console, waiting


def test_the_library_logs_its_searches_only_at_the_level_debug(caplog, capsys):
    with caplog.at_level(logging.DEBUG, "mflp"):
        Instance.from_network([("a", "b", 1)], 1)
    assert "Finding shortest paths" in caplog.messages
    assert {record.levelno for record in caplog.records} == {logging.DEBUG}
    assert capsys.readouterr() == ("", "")


@pytest.fixture
def written(monkeypatch):
    texts = queue.Queue()
    monkeypatch.setattr(console, "_write_on_stderr", texts.put)
    return texts


@pytest.mark.parametrize("on_terminal", [False, True])
def test_the_command_shows_a_task_that_keeps_it_waiting(on_terminal, written, monkeypatch):
    monkeypatch.setattr(console, "_on_terminal", lambda: on_terminal)
    monkeypatch.setattr(waiting, "_PACE_ON_TERMINAL" if on_terminal else "_PACE_IN_FILE", (0, 0.01))
    with console.showing_log(), progress.working_on("Outer"), progress.working_on("Inner") as task:
        task.reach(1, 4)
        while "Inner: 25%" not in (text := written.get(timeout=60)):
            pass
    assert text.startswith("\r") == on_terminal != text.endswith("\n")
    if on_terminal:
        assert written.queue[-1].isspace()


def test_a_short_task_shows_nothing(written, monkeypatch):
    monkeypatch.setattr(console, "_on_terminal", lambda: False)
    monkeypatch.setattr(waiting, "_PACE_IN_FILE", (3600, 3600))
    with console.showing_log(), progress.working_on("Reading") as task:
        task.reach(1, 2)
    assert written.empty()


def test_windows_is_asked_for_its_memory(monkeypatch):
    def global_memory_status(pointer):
        """Fill in a MEMORYSTATUSEX: its size, the load, and then the physical memory."""
        ctypes.memmove(pointer, struct.pack("<IIQ", 64, 50, 123_456), 16)
        return True

    assert ctypes.sizeof(limits._MemoryStatus) == 64
    system = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=global_memory_status))
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    assert limits._memory() == 123_456
