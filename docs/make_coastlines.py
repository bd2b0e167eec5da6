"""Make solvers/report/coastlines.json from Natural Earth's 1:50m countries.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python docs/make_coastlines.py package/countries-50m.json solvers/report/coastlines.json
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

UNIT = 0.01  # degrees
TOLERANCE = 0.02  # degrees
LONGEST_EDGE = 2.0  # degrees; a longer edge would not bend with the projection
CREDIT = (
    "Made with Natural Earth 4.1.0 (public domain), 1:50m countries, as packaged by Mike Bostock "
    "in world-atlas 2.0.2. Simplified by docs/make_coastlines.py."
)


def simplified(line: np.ndarray) -> np.ndarray:
    """Apply Douglas and Peucker's algorithm."""
    if len(line) < 3:
        return line
    chord, offsets = line[-1] - line[0], line[1:-1] - line[0]
    along = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
    errors = np.hypot(*(offsets - along[:, None] * chord).T)
    if errors.max() < TOLERANCE and np.hypot(*chord) < LONGEST_EDGE:
        return line[[0, -1]]
    split = 1 + errors.argmax() if errors.max() >= TOLERANCE else len(line) // 2
    return np.vstack([simplified(line[: split + 1])[:-1], simplified(line[split:])])


def rings(collection: dict) -> Iterator[list[int]]:
    """Yield each ring of a TopoJSON collection, as the indices of its arcs."""
    for shape in collection["geometries"]:
        for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
            yield from polygon


def encoded(line: np.ndarray) -> list[int]:
    """Return the first longitude and latitude, then the steps between vertices, in `UNIT`s."""
    return np.diff(np.rint(line / UNIT), axis=0, prepend=0).astype(int).ravel().tolist()


def main(source: str, target: str) -> None:
    topology = json.loads(Path(source).read_text(encoding="utf-8"))
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    land = [
        simplified(np.vstack([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in ring]))
        for ring in rings(topology["objects"]["land"])
    ]
    uses = Counter(
        max(arc, ~arc) for ring in rings(topology["objects"]["countries"]) for arc in ring
    )
    content = {
        "credit": CREDIT,
        "unit": UNIT,
        # One ring only circles the South Pole, to close Antarctica on a flat map.
        "land": [encoded(ring) for ring in land if len(ring) > 4 and ring[:, 1].max() > -89],
        "borders": [encoded(simplified(arcs[arc])) for arc, count in uses.items() if count > 1],
    }
    Path(target).write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
