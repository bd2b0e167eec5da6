"""Run mflp's own rows in turn under this release and an earlier one, and name those that lost."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from baseline import Baseline

MOST_SLOWER, MOST_WIDER, MOST_DEARER = 1.1, 1.2, 1.001
_SHORT_SECONDS, _SHORT_TURNS = 0.3, 3  # a short row counts by the best of several turns

Figures = dict[str, Any]
Release = Callable[[str, int | None], Any]


def compare_releases(
    parts: Iterable[str], data: Path, threads: int, longest: float, quick: bool, baseline: Baseline
) -> list[str]:
    """Print a line for each row, and return the lines of those that are worse than before."""
    arguments, worse = [str(data), str(threads), str(longest)], []
    with _release(None, arguments) as ours, _release(baseline, arguments) as theirs:
        for part in parts:
            names, ratios = ours(part, None), []
            if names != (theirs_names := theirs(part, None)) or "error" in names:
                worse.append(f"{part}: the rows cannot be listed alike: {names} {theirs_names}")
                continue
            for index, name in enumerate(names[: 1 if quick else None]):
                now, before = _in_turns(ours, theirs, part, index)
                line = f"{part}: {name}: {_shown(now, before)}"
                if lost := losses(now, before):
                    line += f"  WORSE: {', '.join(lost)}"
                    worse.append(line)
                if "error" not in now | before:
                    ratios.append(now["seconds"] / before["seconds"])
                print(line, flush=True)
            if ratios:
                print(f"{part}: {geometric_mean(ratios):.2f}× the time, as a geometric mean\n")
    return worse


def losses(now: Figures, before: Figures) -> list[str]:
    """Name each way in which a row is worse. A gap within the one asked for is no loss."""
    if "error" in now | before:
        return ["failed"]
    lost = {
        name: name in before and name in now and now[name] > MOST_SLOWER * before[name]
        for name in ("seconds", "verify")
    }
    if before["gap"] is None:
        lost["cost"] = now["cost"] > MOST_DEARER * before["cost"]
    else:
        gap = math.inf if now["gap"] is None else now["gap"]
        lost["gap"] = gap > max(MOST_WIDER * before["gap"], now["asked"])
    return [name for name, is_lost in lost.items() if is_lost]


def _in_turns(ours: Release, theirs: Release, part: str, index: int) -> list[Figures]:
    """Return each release's best figures. If ours lost, both get a second turn."""
    turns = [(ours(part, index), theirs(part, index))]
    if any("error" in figures for figures in turns[0]):
        return list(turns[0])
    is_short = max(figures["seconds"] for figures in turns[0]) < _SHORT_SECONDS
    for _ in range(_SHORT_TURNS - 1 if is_short else bool(losses(*turns[0]))):
        turns.append((ours(part, index), theirs(part, index)))
    return [_best(runs) for runs in zip(*turns, strict=True)]


def _best(runs: Iterable[Figures]) -> Figures:
    best: Figures = {}
    for figures in runs:
        for name, value in figures.items():
            best[name] = min((x for x in (best.get(name), value) if x is not None), default=None)
    return best


def _shown(now: Figures, before: Figures) -> str:
    if "error" in now | before:
        return f"now {now.get('error', 'ran')}; before {before.get('error', 'ran')}"
    cells = [
        f"{name} {now[name]:.3f} / {before[name]:.3f} = {now[name] / before[name]:.2f}"
        for name in ("seconds", "verify")
        if name in now and name in before
    ]
    if None not in (now["gap"], before["gap"]):
        cells.append(f"gap {now['gap']:.4%} / {before['gap']:.4%}")
    if before["cost"]:
        cells.append(f"cost {now['cost'] / before['cost'] - 1:+.3%}")
    return "; ".join(cells)


@contextmanager
def _release(baseline: Baseline | None, arguments: list[str]) -> Iterator[Release]:
    """Yield a way to ask a process of one release for a part's rows, or for one row's figures."""
    python = baseline.python if baseline else sys.executable
    with subprocess.Popen(
        [python, Path(__file__).with_name("beside_rows.py"), *arguments],
        env=baseline.environment if baseline else None,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(part: str, index: int | None) -> Any:
            print(json.dumps([part, index]), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"{python} ended during {part}")
            return json.loads(answer)

        yield ask
