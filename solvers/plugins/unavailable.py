"""What stands in for the plugins under a Pyomo that lacks something they need."""

from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module, metadata
from typing import Any, ClassVar, Self


def incompatible(name: str, cause: Exception) -> ImportError:
    """Return the error that tells the user why plugin `name` cannot run, and what to do."""
    return ImportError(
        f"{name} does not work with Pyomo {metadata.version('pyomo')}: {cause}. Upgrade mflp or "
        "install an older Pyomo; mflp_solvers.solve needs no plugin"
    )


class _StandIn:
    """Says that it is not available, and fails with the cause at any other use."""

    name: ClassVar[str]
    cause: ClassVar[Exception]

    def __init__(self, **_: Any) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        pass

    def available(self, exception_flag: bool = False) -> bool:
        if exception_flag:
            raise incompatible(self.name, self.cause) from self.cause
        return False

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        raise incompatible(self.name, self.cause) from self.cause


def register_stand_ins(summaries: Mapping[str, str], cause: Exception) -> None:
    """Register a stand-in under each name, with whichever factories can still be found."""
    for name, summary in summaries.items():
        stand_in = type(name, (_StandIn,), {"name": name, "cause": cause})
        for module in ("pyomo.contrib.solver.common.factory", "pyomo.opt.base.solvers"):
            with suppress(Exception):
                import_module(module).SolverFactory.register(name, doc=summary)(stand_in)
