"""Every call and command line of a release still works. The list is beside this file."""

import inspect
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import click
import pytest

from mflp_solvers.cli import main

LINES = Path(__file__).with_name("released_surface.txt").read_text().splitlines()
NAMES = [line for line in LINES if line.startswith("mflp_")]
FLAGS = [line for line in LINES if line.startswith("mflp ")]
# A module keeps its path even where it offers nothing.
MODULES = ["mflp_instances", "mflp_solvers.cli", "mflp_solvers.plugins"]


def released_signature(arguments):
    namespace = {}
    exec(f"def released({arguments}: pass", namespace)
    return inspect.signature(namespace["released"])


def assert_takes_every_call(function, released):
    now = {n: p for n, p in inspect.signature(function).parameters.items() if n != "self"}
    for position, (name, old) in enumerate(released.parameters.items()):
        if old.kind is old.VAR_KEYWORD:
            assert any(new.kind is new.VAR_KEYWORD for new in now.values())
            continue
        assert now[name].kind in (old.kind, old.POSITIONAL_OR_KEYWORD)
        assert old.kind is old.KEYWORD_ONLY or list(now)[position] == name
        if old.default is not old.empty:
            assert now[name].default is not old.empty
            assert old.default in (..., now[name].default)
    added = [new for name, new in now.items() if name not in released.parameters]
    assert all(new.default is not new.empty or new.kind is new.VAR_KEYWORD for new in added)


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line.partition("(")[0])
def test_a_released_name_is_still_public_and_takes_its_arguments(line):
    path, _, arguments = line.partition("(")
    owner_path, _, name = path.rpartition(".")
    owner = resolve_name(owner_path)
    if inspect.ismodule(owner):
        assert name in owner.__all__
    if not any(name in inspect.get_annotations(base) for base in getattr(owner, "__mro__", ())):
        assert hasattr(owner, name)
    if arguments:
        assert_takes_every_call(getattr(owner, name), released_signature(arguments))


@pytest.mark.parametrize("line", FLAGS)
def test_a_released_flag_is_still_taken(line):
    *names, word = line.split()[1:]
    parameters = (main.commands[names[0]] if names else main).params
    if word.isupper():
        released = [x.split()[-1] for x in FLAGS if x.split()[1:-1] == names and x[-1].isupper()]
        assert [p.name.upper() for p in parameters if isinstance(p, click.Argument)] == released
        return
    flag, takes_value, choices = word.partition("=")
    (option,) = [parameter for parameter in parameters if flag in parameter.opts]
    assert option.is_flag != bool(takes_value)
    assert not option.required or (names, flag) in ((["sweep"], "-k"), (["study"], "--out"))
    if isinstance(option.type, click.Choice):
        assert set(choices.split("|")) <= set(option.type.choices)


@pytest.mark.parametrize("name", MODULES)
def test_a_released_module_keeps_its_path(name):
    assert hasattr(import_module(name), "__all__")


@pytest.mark.parametrize("name", ["mflp_models", "mflp_solvers", "mflp_solvers.report"])
def test_every_public_name_is_offered_for_completion_and_can_be_imported(name):
    package = import_module(name)
    assert dir(package) == sorted(package.__all__)
    assert all(callable(getattr(package, public)) for public in package.__all__)
