"""The grid of whole numbers on which the page's map is drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.path import Path

from mflp_models.geometry import Floats, Indices

from .basemap import Layer

GRID = 4_000_000  # steps across the frame; at the greatest zoom, about one for each pixel
PIXELS_PER_POINT = 1.6
_LINES_PER_LAYER = 1_000  # a browser strokes many short paths far faster than one long one


@dataclass(frozen=True)
class Frame:
    """Lays places of a view on a grid of whole numbers, from the top left."""

    corners: Floats
    size: Floats

    def cells(self, places: Floats) -> Indices:
        low, high = self.corners
        shares = (places - (low[0], high[1])) / (high - low) * (1, -1)
        return np.rint(np.clip(shares * self.size, -1e15, 1e15)).astype(np.intp)

    def layers(self, layer: Layer | None) -> list[dict[str, Any]]:
        """Return a layer's lines that come near the frame, each as a first cell and its steps."""
        if layer is None:
            return []
        vertices = np.asarray(layer.path.vertices)
        drawn = np.isfinite(vertices).all(axis=1)
        begins = np.append(True, ~drawn[:-1])
        if layer.path.codes is not None:
            begins |= np.asarray(layer.path.codes) == Path.MOVETO
        cells, firsts = self.cells(vertices[drawn]), np.flatnonzero(begins[drawn])
        if not len(cells):
            return []
        steps = np.diff(cells, axis=0, prepend=0)
        steps[firsts] = cells[firsts]
        near = (np.maximum.reduceat(cells, firsts) > -2 * GRID).all(axis=1)
        near &= (np.minimum.reduceat(cells, firsts) < 3 * GRID).all(axis=1)
        flat, ends = steps.ravel().tolist(), np.append(firsts[1:], len(cells))
        spans = zip(firsts[near].tolist(), ends[near].tolist(), strict=True)
        lines = [flat[2 * first : 2 * end] for first, end in spans]
        style = {
            "fill": layer.fill,
            "stroke": layer.stroke,
            "width": layer.width * PIXELS_PER_POINT,
        }
        batch = len(lines) + 1 if layer.fill else _LINES_PER_LAYER  # Holes need their whole area.
        return [{**style, "lines": lines[at : at + batch]} for at in range(0, len(lines), batch)]
