"""The sentences that explain the marks on a map."""

from collections.abc import Iterator, Sequence

from mflp_models.distances import Network

from ..results.result import Result
from ..results.service import is_weighted, missed_shares, sites_are_points
from .overlays import (
    BLAMED_LABEL,
    MOST_ROADS,
    MOST_SITES,
    blamed_points,
    circle_radius,
    missed_label,
    reasons_for_farther_centers,
    roads_of,
)
from .placement import MOST_DRAWN
from .wording import in_words


def map_key(results: Sequence[Result]) -> list[str]:
    """Explain each mark that any of the results has, once."""
    ordered = sorted(results, key=lambda result: not result.has_solution)
    return list(dict.fromkeys(sentence for result in ordered for sentence in _sentences(result)))


def _sentences(result: Result) -> Iterator[str]:
    instance = result.instance
    if result.has_solution:
        yield "Each point has the colour of its centre."
    if is_weighted(instance):
        yield "A larger point has more weight."
    if instance.n > MOST_DRAWN:
        yield f"A sample of {MOST_DRAWN:,} of the {instance.n:,} points is drawn."
    if instance.at_sites and not sites_are_points(instance):
        yield f"A diamond is a {'closed' if result.has_solution else 'candidate'} site."
        if instance.site_count > MOST_SITES:
            yield f"At most {MOST_SITES:,} of them are drawn."
    if (roads := roads_of(instance)) is not None:
        yield "Grey lines are the network."
        if len(roads) > MOST_ROADS:
            yield f"At most its {MOST_ROADS:,} longest edges are drawn."
    if isinstance(instance.distance, Network):
        yield "Distances are along the network, in the unit of its lengths, not to the map's scale."
    elif instance.metric == "table":
        yield "Distances come from the table, in its unit, not from the map."
    if instance.suppliers is not None:
        yield "A triangle is a supplier."
    if len(blamed_points(result)):
        yield f"A point in a red ring is {BLAMED_LABEL}."
    if result.has_solution:
        yield from _of_the_solution(result)


def _of_the_solution(result: Result) -> Iterator[str]:
    instance = result.instance
    if instance.suppliers is not None:
        straight = ", drawn straight" * isinstance(instance.distance, Network)
        yield f"A dashed line is the inbound leg from it to a centre{straight}."
    if result.split_shares is not None:
        yield "A point with a dark ring is shared between centres."
    if circle := circle_radius(result):
        shape = "A circle" if instance.norm == 2 else "An outline"
        yield f"{shape} is the {circle[1]} round its centre."
    if missed_shares(result).any():
        yield f"A point with a red cross is {missed_label(instance)}."
    if reasons := reasons_for_farther_centers(instance):
        yield f"With {in_words(reasons)}, a point's centre need not be its nearest."
