"""A full disk, a kill, or a repeated option loses nothing in silence."""

import errno
import itertools
import os
from pathlib import Path

import pytest

RUNS = ["solve shops.csv -k 3", "compare shops.csv -k 3 --methods cooper", "sweep shops.csv -k 2:3"]


class Killed(BaseException):
    pass


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


def fail_at(patch, step, names, error):
    """Make the step-th call of these functions fail, and every later one."""
    calls = itertools.count()
    for name in names:

        def call(*arguments, original=getattr(os, name), **named):  # noqa: B008
            if next(calls) >= step:
                raise error
            return original(*arguments, **named)

        patch.setattr(os, name, call)


def earlier_run(mflp, folder):
    mflp(f"sweep shops.csv -k 1:1 --method cooper --sites points --out {folder}")
    Path(folder, "notes.txt").write_text("mine")
    return contents(folder)


def command(run, folder):
    return f"{run} {'' if 'compare' in run else '--method cooper'} --out {folder}"


@pytest.mark.parametrize("run", RUNS)
def test_a_full_disk_leaves_the_earlier_run_whole(mflp, no_drawing, monkeypatch, run):
    before = earlier_run(mflp, "out")
    for step in range(3):
        with monkeypatch.context() as patch:
            fail_at(patch, step, ["fsync"], OSError(errno.ENOSPC, "No space left on device"))
            assert "No space left" in mflp(command(run, "out"), status=2).stderr
        assert contents("out") == before
        assert len(os.listdir("out")) == len(before)


@pytest.mark.parametrize("run", RUNS)
def test_a_kill_at_any_step_never_mixes_two_runs(mflp, no_drawing, monkeypatch, run):
    for step in itertools.count():
        before = earlier_run(mflp, str(step))
        with monkeypatch.context() as patch:
            fail_at(patch, step, ["unlink", "replace"], Killed)
            try:
                mflp(command(run, step))
                break
            except Killed:
                pass
        after = contents(str(step))
        assert after.pop("notes.txt") == b"mine"
        assert len({before.get(name) == after[name] for name in after.keys() - {"report.html"}}) < 2
        if after.get("result.json", before["result.json"]) != before["result.json"]:
            assert {"centers.csv", "assignments.csv"} <= after.keys()
        elif "result.json" in after:
            assert len(after) == len(before) - 1
    assert step > 6


def test_export_on_a_full_disk_says_so_and_keeps_the_old_file(mflp, monkeypatch):
    def write_half(_, path, **options):
        Path(path).write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("model.lp").write_text("old")
    before = sorted(os.listdir())
    monkeypatch.setattr("pyomo.core.base.block.BlockData.write", write_half)
    said = mflp("export shops.csv -k 2 model.lp", status=2).stderr
    assert "cannot write model.lp: No space left" in said
    assert (sorted(os.listdir()), Path("model.lp").read_text()) == (before, "old")


def test_a_repeated_option_says_which_value_counts(mflp):
    ran = mflp("solve shops.csv --method cooper --start depot.csv --start theirs.csv")
    assert "--start is given 2 times; only the last, theirs.csv, counts." in ran.stderr
    assert "k = 2" in ran.stdout
    assert "times" not in mflp("solve shops.csv -k 2 --method cooper --json --json").stderr
