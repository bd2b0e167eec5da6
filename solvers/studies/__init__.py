"""Studies: instances × k × methods × seeds, saved run by run."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .running import run_study
    from .study import Study

__all__ = ["Study", "run_study"]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, submod_attrs={"running": ["run_study"], "study": ["Study"]}
)
