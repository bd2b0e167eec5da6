"""The table of methods, which feeds the library, the command, the plugins and the tests."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from mflp_models.errors import InputError

if TYPE_CHECKING:
    from ..core.proposal import Proposal


@dataclass(frozen=True)
class Method:
    """A method, and where to find its function.

    The function takes a `ScaledProblem` with more points than free centres and at least one free
    centre, a `Run`, and its own parameters as keyword-only arguments. It returns an `Proposal`.
    """

    name: str
    summary: str
    module: str
    function: str
    proves: bool = False

    def load(self) -> Callable[..., "Proposal"]:
        """Import the method's function."""
        return getattr(import_module(self.module, __package__), self.function)


METHODS = {
    method.name: method
    for method in (
        Method("kmeans", "k-means, scored by total distance", ".local.kmeans", "kmeans"),
        Method("cooper", "alternate assignment and medians", ".local.cooper", "cooper"),
        Method("dca-paper", "Algorithm 3 as printed", ".dca.algorithm3", "dca_paper"),
        Method("dca", "Algorithm 3, tuned to the data", ".dca.tuned", "dca"),
        Method("search", "DCA plus relocation of centres", ".search.search", "search"),
        Method("mip", "HiGHS on the linearised MIP", ".mip.compact", "mip", proves=True),
        Method("exact", "search, a proven bound, branching", ".exact.prove", "exact", proves=True),
    )
}


def find_method(name: str) -> Method:
    """Return the method of that name, or refuse with the list of names."""
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
