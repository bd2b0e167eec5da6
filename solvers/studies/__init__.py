"""Studies: instances × k × methods × seeds, saved run by run."""

from typing import TYPE_CHECKING

from mflp_models.lazy import lazy_exports

if TYPE_CHECKING:
    from .running import run_study
    from .study import Study

__all__ = ["Study", "run_study"]

__getattr__, __dir__ = lazy_exports(__name__, {"Study": ".study", "run_study": ".running"})
