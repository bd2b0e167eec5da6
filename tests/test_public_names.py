from importlib import import_module

import pytest


@pytest.mark.parametrize("name", ["mflp_models", "mflp_solvers", "mflp_solvers.report"])
def test_every_public_name_is_offered_for_completion_and_can_be_imported(name):
    package = import_module(name)
    assert dir(package) == sorted(package.__all__)
    assert all(callable(getattr(package, public)) for public in package.__all__)
