"""The table of methods, which feeds the library, the command, the plugins and the tests."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from mflp_models.errors import InputError
from mflp_models.features import AT_SITES, PLAIN, Features, features_taken, in_words

if TYPE_CHECKING:
    from mflp_models.instance import Instance

    from ..core.proposal import Proposal

# The form in which a function gets the problem: a `ScaledProblem` with repeated rows merged, one
# that keeps every row, or else the `Instance` itself. The last five are reductions, which state
# other problems for the first three.
Form = Literal[
    "plain",
    "constrained",
    "sites",
    "model",
    "cover",
    "cover_at_sites",
    "longest",
    "count",
    "service_level",
]


@dataclass(frozen=True)
class Method:
    """A method, and all that other code may know about it.

    Each of its functions takes the problem, a `Run`, and its own parameters as keyword-only
    arguments, and returns a `Proposal`. It declares its features with `valid_for`. A plain problem
    always has a free centre, and more points than free centres.
    """

    name: str
    summary: str
    colour: str
    functions: Mapping[Form, str]  # "module:function"; the first that is valid is used
    proves: bool = False  # whether it gives a lower bound
    certified: bool = False  # whether that bound has a certificate
    moves_to_sites: bool = False  # it places k centres anywhere, and then moves them to sites
    keeps_start: bool = False  # it never ends above the cost of its start
    needs_linear_model: bool = False
    slow: bool = False  # a comparison runs it last and briefly, unless it is asked for

    def form_for(self, instance: "Instance") -> Form | None:
        """Return the form of the first function that is valid for the instance, if one is."""
        return next(
            (form for form in self._forms(instance) if not self._unknown(form, instance)), None
        )

    def lack(self, instance: "Instance") -> str | None:
        """Return what keeps the method from the instance, to follow "it"; None if nothing does."""
        from mflp_models.formulations.mip_size import nonlinear_part

        if not (forms := self._forms(instance)):
            return "cannot keep to candidate sites"
        if instance.at_sites and self.moves_to_sites:
            if not instance.has_positions:
                return "needs coordinates, but this instance has only distances"
            if instance.k is None:
                return "needs k, since it knows no opening costs"
        if self.needs_linear_model and (part := nonlinear_part(instance)):
            return f"has no linear model for {part}"
        if self.form_for(instance) is None:
            unknown = min((self._unknown(form, instance) for form in forms), key=len)
            return f"knows no {in_words(unknown)}{self._mixed_with(instance, unknown)}"
        return None

    def refusal(self, instance: "Instance") -> str | None:
        """Return why the method does not take the instance and which do, or None if it does."""
        if (lack := self.lack(instance)) is None:
            return None
        others = [name for name, method in METHODS.items() if not method.lack(instance)]
        remedies = [f"choose from {', '.join(others)}"] if others else []
        if not instance.at_sites:
            helpers = [self] if others else METHODS.values()
            if any(method._takes_at_sites(instance) for method in helpers):
                lack += " where centres may stand anywhere"
                remedies.append("try --sites points")
        return f"{self.name} {lack}" + (f"; {', or '.join(remedies)}" if remedies else "")

    def function_for(self, instance: "Instance") -> Callable[..., "Proposal"]:
        """Return the function that takes the instance, or refuse it."""
        if (form := self.form_for(instance)) is None:
            raise InputError(self.refusal(instance))
        return self.load(form)

    def load(self, form: Form = "plain") -> Callable[..., "Proposal"]:
        """Import one of the method's functions."""
        module, function = self.functions[form].split(":")
        return getattr(import_module(f".{module}", __package__), function)

    def _forms(self, instance: "Instance", at_sites: bool = False) -> list[Form]:
        reduction = instance.objective
        if reduction == "total" and instance.min_covered is not None:
            reduction = "service_level"
        if reduction == "cover" and (at_sites or instance.at_sites):
            reduction = "cover_at_sites"
        direct = ["sites"] if at_sites or instance.at_sites else ["plain", "constrained", "model"]
        wanted = [reduction] if reduction in self.functions else direct
        return [form for form in self.functions if form in wanted]

    def _takes_at_sites(self, instance: "Instance") -> bool:
        """Tell whether the method would take an instance if its centres had to stand at sites."""
        forms = self._forms(instance, at_sites=True)
        return any(not self._unknown(form, instance) for form in forms)

    def _mixed_with(self, instance: "Instance", unknown: Features) -> str:
        """Name what else the instance uses, if the method takes the unknown features without it."""
        elsewhere = ("plain", "constrained") if instance.at_sites else ("sites", "cover_at_sites")
        forms = [form for form in self.functions if form not in elsewhere]
        if not any(unknown <= features_taken(self.load(form)) for form in forms):
            return ""
        others = instance.features - unknown
        others = (others - AT_SITES) or (others - PLAIN - {"sites"})
        return f" together with {in_words(others).replace(' or ', ' and ')}" if others else ""

    def _unknown(self, form: Form, instance: "Instance") -> Features:
        return instance.features - features_taken(self.load(form))


METHODS = {
    method.name: method
    for method in (
        Method(
            "kmeans",
            "k-means, scored by total distance",
            "#8a94a0",
            {
                "plain": "heuristics.kmeans:kmeans",
                "sites": "search.sites.moving:kmeans",
            },
            moves_to_sites=True,
        ),
        Method(
            "cooper",
            "alternate assignment and medians",
            "#a0692f",
            {
                "plain": "heuristics.cooper:cooper",
                "constrained": "heuristics.general.cooper:cooper",
                "sites": "search.sites.search:cooper",
                "cover_at_sites": "reductions.cover_at_sites:cooper",
                "cover": "reductions.within_radius.methods:cooper",
                "service_level": "reductions.within_radius.methods:cooper",
                "longest": "reductions.covering.methods:longest_cooper",
                "count": "reductions.covering.methods:count_cooper",
            },
            keeps_start=True,
        ),
        Method(
            "dca-paper",
            "Algorithm 3 as printed",
            "#d1403f",
            {"plain": "dca.algorithm3:dca_paper"},
        ),
        Method(
            "dca",
            "Algorithm 3, tuned to the data",
            "#e07b00",
            {
                "plain": "dca.tuned:dca",
                "constrained": "dca.priced:dca",
                "sites": "search.sites.moving:dca",
                "service_level": "reductions.within_radius.methods:dca",
            },
            moves_to_sites=True,
        ),
        Method(
            "search",
            "DCA plus relocation of centres",
            "#2a9d68",
            {
                "plain": "search.plain.search:search",
                "constrained": "search.general.search:search",
                "sites": "search.sites.search:search",
                "cover_at_sites": "reductions.cover_at_sites:search",
                "cover": "reductions.within_radius.methods:search",
                "service_level": "reductions.within_radius.methods:search",
                "longest": "reductions.covering.methods:longest_search",
                "count": "reductions.covering.methods:count_search",
            },
            keeps_start=True,
        ),
        Method(
            "mip",
            "HiGHS on the linearised MIP",
            "#8e5bc0",
            {
                "plain": "mip.compact:mip",
                "constrained": "mip.constrained:mip",
                "sites": "mip.stated:mip",
                "model": "mip.stated:mip",
            },
            needs_linear_model=True,
            proves=True,
            keeps_start=True,
            slow=True,
        ),
        Method(
            "exact",
            "search, a proven bound, branching",
            "#1f6fb4",
            {
                "plain": "exact.plain.prove:exact",
                "constrained": "exact.general.prove:exact",
                "sites": "exact.sites.prove:exact",
                "cover_at_sites": "reductions.cover_at_sites:exact",
                "cover": "reductions.within_radius.methods:exact",
                "service_level": "reductions.within_radius.methods:exact",
                "longest": "reductions.covering.methods:longest_exact",
                "count": "reductions.covering.methods:count_exact",
            },
            proves=True,
            certified=True,
            keeps_start=True,
        ),
    )
}
DEFAULT_METHOD = "exact"


def find_method(name: str) -> Method:
    """Return the method of that name, or refuse with the list of names."""
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
