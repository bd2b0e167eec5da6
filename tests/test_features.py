"""Whatever was not written for a feature refuses it, and a setting is declared once."""

import inspect
from dataclasses import replace

import pytest

from mflp_models import InputError, Instance, mip_model, read_instance, relaxation_model, settings
from mflp_models.features import features_taken
from mflp_solvers import solve, verify
from mflp_solvers.checker.certificates import VALID_FOR, check_bound, check_infeasible
from mflp_solvers.checker.fields import Refusal
from mflp_solvers.cli import main
from mflp_solvers.methods.table import METHODS
from mflp_solvers.results.problem_line import problem_clauses

POINTS = [[0, 0], [1, 0], [9, 0], [9, 2]]
KINDS = {"plain": {}, "constrained": {"capacity": 3}, "sites": {"sites": "points"}}
KINDS |= {
    "cover": {"objective": "cover", "radius": 1},
    "cover_at_sites": {"objective": "cover", "radius": 1, "sites": "points"},
    "service_level": {"min_covered": 0.5, "radius": 1},
    "longest": {"objective": "longest"},
    "model": {"unserved_cost": 1},
    "count": {"objective": "count", "radius": 1, "k": None},
}
FORM_OF_CERTIFICATE = {"sites": "sites", "witnesses": "longest", "restated": "longest"}
REFUSED = "knows no discounts"


def with_discounts(monkeypatch, form):
    """Return an instance with a made-up feature, such as could lower its cost."""
    discount = settings.ProblemSetting(
        "discount", settings.CONSTRAINTS, "number", "", noun="discounts", identity=lambda _: 0.5
    )
    made_up = replace(discount, clause="a discount of {}", format_version=3)
    monkeypatch.setattr(settings, "SETTINGS", (*settings.SETTINGS, made_up))
    return Instance(POINTS, **{"k": 2} | KINDS[form])


@pytest.mark.parametrize(
    ("method", "form"), [(name, form) for name in METHODS for form in METHODS[name].functions]
)
def test_every_method_refuses_a_made_up_feature(monkeypatch, method, form):
    instance = with_discounts(monkeypatch, form)
    with pytest.raises(InputError, match=rf"{method} {REFUSED} \(--discount\)"):
        solve(instance, method)
    assert "discount" not in features_taken(METHODS[method].load(form))


@pytest.mark.parametrize(
    ("model", "form"),
    [*((mip_model, form) for form in KINDS), (relaxation_model, "plain")],
)
def test_every_formulation_refuses_it(monkeypatch, model, form):
    with pytest.raises(InputError, match=REFUSED):
        model(with_discounts(monkeypatch, form))


@pytest.mark.parametrize("kind", VALID_FOR)
def test_every_kind_of_certificate_refuses_it(monkeypatch, kind):
    instance = with_discounts(monkeypatch, FORM_OF_CERTIFICATE.get(kind, "constrained"))
    refusals = []
    for check, claim in ((check_bound, [1.0]), (check_infeasible, [])):
        with pytest.raises(Refusal) as refusal:
            check(instance, {"kind": kind}, *claim)
        refusals.append(str(refusal.value))
    assert any(REFUSED in refusal for refusal in refusals)


def test_the_checker_refuses_a_record_that_states_it(monkeypatch):
    record = solve(Instance(POINTS, 2, **KINDS["sites"]), "cooper").to_dict()
    instance = with_discounts(monkeypatch, "sites")
    assert "a problem without discount" in verify(instance, record).message
    stated = record | {"instance": instance.description(), "format_version": 3}
    assert verify(instance, stated) == (False, f"The checker {REFUSED} (--discount).")


def test_a_declaration_reaches_the_identity_and_the_summary(monkeypatch):
    before = Instance(POINTS, 2).fingerprint()
    instance = with_discounts(monkeypatch, "plain")
    assert instance.fingerprint() != before
    assert (instance.format_version, instance.description()["discount"]) == (3, 0.5)
    assert list(problem_clauses(instance)) == ["a discount of 0.5"]


def test_every_setting_is_an_argument_and_a_flag():
    names = {setting.name for setting in settings.SETTINGS}
    assert set(inspect.signature(read_instance).parameters) == names | {"source", "k"}
    arguments = inspect.signature(Instance).parameters
    assert all(setting.feature in arguments for setting in settings.problem_settings())
    for command in ("solve", "compare", "sweep", "verify", "export"):
        assert names <= {parameter.name for parameter in main.commands[command].params}
