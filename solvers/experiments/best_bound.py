"""Measure every result of a comparison against the best bound that any of them proved."""

from dataclasses import replace

from ..api import unless_refuted
from ..outside import is_outside, method_of
from .comparison import Comparison, best_prover


def with_best_bound(comparison: Comparison) -> Comparison:
    """Give every result the best bound. Only the one that proved it keeps a certificate."""
    least = comparison.best.cost
    results = {result.method: unless_refuted(result, least) for result in comparison.results}
    bounds = {
        name: min(result.lower_bound, least)
        for name, result in results.items()
        if result.lower_bound is not None
    }
    # Whichever method is best, its cost can then be set against the one without constraints.
    free = next((one.unconstrained for one in results.values() if one.unconstrained), None)
    for name, result in results.items():
        results[name] = replace(result, unconstrained=free) if result.has_solution else result
    shared = dict(results)
    spare_proof = None
    if (prover := best_prover(bounds)) is not None:
        source = f"{prover}: {results[prover].bound_source}"
        for name, result in results.items():
            if bounds.get(name) != bounds[prover]:
                result = replace(result, bound_source=source, bound_method=prover, certificate=None)
                if "method" in results[prover].options:  # This tells the checker of the labels.
                    result = replace(
                        result, options={**result.options, "method": method_of(result)}
                    )
            own_reason = result.reason if is_outside(method_of(result)) else None
            reason = own_reason or results[prover].reason
            shared[name] = replace(result, lower_bound=bounds[prover], reason=reason)
        spare = best_prover({name: bounds[name] for name in bounds if results[name].certificate})
        if spare not in (None, prover):
            spare_proof = {
                "method": spare,
                "lower_bound": bounds[spare],
                "bound_source": results[spare].bound_source,
                "certificate": results[spare].certificate,
            }
    return replace(
        comparison, results=tuple(shared.values()), bounds=bounds, spare_proof=spare_proof
    )
