"""Where the points came from, so that results can be given back in the same form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry import Indices


@dataclass(frozen=True, eq=False)
class Origin:
    """The input's rows and its kind of frame.

    Attributes:
        rows: how many rows of data the input has, incomplete ones included.
        kept: each point's row among those, or None if none was left out.
        names: the name of each of those rows, if some were left out and the points have names.
        library: whose frame the input was: "geopandas", "pandas", "polars" or "pyarrow".
        index: a pandas frame's index, with every row.
        crs: the input's own coordinate system. The points may have been converted from it.
        stated_crs: that system just as the input gave it.
    """

    rows: int
    kept: Indices | None = None
    names: list[str] | None = None
    library: str | None = None
    index: Any = None
    crs: str | None = None
    stated_crs: Any = None

    @property
    def skipped_rows(self) -> tuple[int, ...]:
        """The rows that were left out."""
        return (
            () if self.kept is None else tuple(np.delete(np.arange(self.rows), self.kept).tolist())
        )
