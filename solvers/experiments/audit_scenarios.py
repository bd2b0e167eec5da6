"""Check stored scenarios: each run, each plan's cost in the other scenarios, and the regrets."""

from collections.abc import Iterator, Mapping

from mflp_models.errors import InputError
from mflp_models.instance import Instance

from ..checker.fields import TOLERANCE
from ..starting import checked_start
from .audit import Check, Record, derived_checks, examine_run, unless_borrowed
from .scenarios import Scenarios
from .stored import records_of, restore_scenarios
from .varying import plan_in


def audit_scenarios(instances: Mapping[str, Instance], document: Record) -> list[Check]:
    """Check every claim of the document against each scenario's instance."""
    checks = [
        unless_borrowed(Check(name, *examine_run(instance, run)[:3]), run)
        for (name, instance), run in zip(instances.items(), records_of(document), strict=True)
    ]
    for trial in document["trials"]:
        finding = examine_run(instances[trial["scenario"]], trial)
        if finding.standing == "failed":
            checks.append(Check(_subject(trial["plan"], trial["scenario"]), *finding[:3]))
    if not all(check.ok for check in checks):
        return checks
    restored = restore_scenarios(document, list(instances.values()))
    faults = [*_trial_faults(restored), *derived_checks(document, restored.to_dict())]
    if faults or not restored.trials:
        return checks + faults
    message = (
        "Each is the cost of that plan's centres with an allocation that keeps every constraint. "
        "That no allocation is cheaper, or that a plan does not fit, was not checked."
    )
    return [*checks, Check("regrets", "ok", message)]


def _trial_faults(restored: Scenarios) -> Iterator[Check]:
    for (plan, scenario), trial in restored.trials.items():
        if not trial.has_solution:
            continue
        if not _has_the_plans_centers(restored, plan, scenario):
            yield Check(_subject(plan, scenario), "failed", "The centres are not that plan's.")
        if (bound := restored[scenario].lower_bound or 0.0) * (1 - TOLERANCE) > trial.cost:
            message = f"The bound {bound!r} is above this cost of {trial.cost!r}."
            yield Check(_subject(plan, scenario), "failed", message)


def _has_the_plans_centers(restored: Scenarios, plan: str, scenario: str) -> bool:
    trial = restored.trials[plan, scenario]
    try:
        expected = checked_start(trial.instance, plan_in(restored[plan], trial.instance))
    except InputError:
        return False
    if expected.sites is None or trial.sites is None:
        return sorted(expected.centers.tolist()) == sorted(trial.centers.tolist())
    return sorted(expected.sites) == sorted(trial.sites)


def _subject(plan: str, scenario: str) -> str:
    return f"the plan for {plan} in {scenario}"
