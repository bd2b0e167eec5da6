"""Where the points came from, so that results can be given back in the same form."""

from dataclasses import dataclass
from typing import Any

from ..geometry import Indices


@dataclass(frozen=True, eq=False)
class Origin:
    """The input's rows and its kind of frame.

    Attributes:
        rows: how many rows of data the input has, incomplete ones included.
        kept: each point's row among those, or None if none was left out.
        left_out_names: the name of each row that was left out, if the points have names.
        library: the module whose frame the input was, such as "polars".
        index: a pandas frame's index, with every row.
        crs: the input's own coordinate system, as WKT. The points may have been converted from it.
    """

    rows: int
    kept: Indices | None = None
    left_out_names: tuple[str, ...] | None = None
    library: str | None = None
    index: Any = None
    crs: str | None = None
