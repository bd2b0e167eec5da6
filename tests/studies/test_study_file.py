"""STUDY.toml: what it may say, and that its mistakes are named before anything runs."""

import pytest

from mflp_instances import INSTANCES
from mflp_models import InputError
from mflp_solvers.studies import run_study
from mflp_solvers.studies.plan import plan_runs
from mflp_solvers.studies.spec import read_spec

GOOD = {"instances": '["paper14"]', "methods": '["cooper"]'}


def toml(**changes):
    return "\n".join(f"{key} = {value}" for key, value in (GOOD | changes).items() if value)


def planned(space, threads=None, **changes):
    return plan_runs(read_spec(space.write(toml(**changes))), threads)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": "1"}, "unknown key 'seed'"),
        ({"time_limit": "1"}, "belongs in an options table"),
        ({"options": "{ seeds = [1] }"}, "options: unknown key 'seeds'; it belongs above"),
        ({"options": "{ time_limit = -1 }"}, "options: time_limit must be a number"),
        ({"options": "{ gap = nan }"}, "gap must be a number"),
        ({"options": "3"}, "options must be a table"),
        ({"format_version": "99"}, "format_version 99"),
        ({"instances": None}, "instances must be a list"),
        ({"methods": "[]"}, "methods must be a list"),
        ({"instances": "[3]"}, "entry 1 of instances: it must be a name or a table"),
        ({"instances": '["a.csv"]'}, "'a.csv' needs a k"),
        ({"instances": "[{ k = 2 }]"}, "'source' is missing"),
        ({"instances": '["wine", "wine"]'}, "2 instances are called 'wine'"),
        ({"instances": '[{ source = "wine", colums = "a" }]'}, "unknown key 'colums'"),
        ({"instances": '[{ source = "wine", metric = "l1" }]'}, "metric must be one of"),
        ({"instances": '[{ source = "wine", columns = [1.5] }]'}, "columns must be a name"),
        ({"instances": '[{ source = "wine", existing = [[1], [1, 2]] }]'}, "existing must be"),
        ({"instances": '[{ source = "a\\u0000", k = 2 }]'}, "source must be one line"),
        ({"methods": '["cooper", "coper"]'}, "entry 2 of methods: unknown method 'coper'"),
        ({"methods": '["cooper", "cooper"]'}, "give each its own label"),
        ({"methods": '[{ method = "cooper", parameters = { rh = 1 } }]'}, "no option 'rh'"),
        ({"methods": '[{ method = "dca-paper", parameters = { rho = 2020-01-01 } }]'}, "rho must"),
        ({"k": "0"}, "at least 1, not 0"),
        ({"k": "[2, true]"}, "not True"),
        ({"k": "[2, 2]"}, "k lists 2 more than once"),
        ({"k": '"5:2"'}, "k must be a list"),
        ({"seeds": "5"}, "seeds must be a list"),
        ({"seeds": '"0:99999999999"'}, "at most 1,000,000"),
        ({"tolerance": '"1%"'}, "tolerance must be a number"),
        ({"k": "= 2"}, r"not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(space, changes, message):
    with pytest.raises(InputError, match=message):
        run_study(space.write(toml(**changes)), space.out)
    assert not space.out.exists()


def test_all_mistakes_are_named_at_once(space):
    with pytest.raises(InputError, match=r"(?s)3 mistakes.*'extra'.*seeds.*'nope'"):
        planned(space, extra="1", seeds="[-1]", methods='["nope"]')


def test_a_missing_or_binary_file_is_refused(space):
    with pytest.raises(InputError, match="cannot read"):
        read_spec(space.file)
    space.file.write_bytes(b"\xff\xfe\x00")
    with pytest.raises(InputError, match="not valid TOML"):
        read_spec(space.file)


def test_a_parameter_out_of_range_is_found_before_any_run(space, in_process):
    methods = '["kmeans", { method = "dca-paper", parameters = { rho = -1 } }]'
    with pytest.raises(InputError, match="the parameters of dca-paper: rho"):
        run_study(space.write(toml(methods=methods)), space.out)
    assert not space.stored()


def test_the_nearest_setting_wins(space):
    runs = planned(
        space,
        k='"2:3"',
        instances='["paper14", { source = "circles40", k = 7 }]',
        methods='["cooper", { method = "dca", options = { time_limit = 2 } }]',
        options="{ time_limit = 9, gap = 0.5 }",
    )
    assert [(r.case.k, r.options.time_limit, r.options.gap) for r in runs] == [
        (k, limit, 0.5) for k in (2, 3, 7) for limit in (9, 2)
    ]


def test_defaults_are_the_bundled_k_seed_0_and_one_thread(space):
    (run,) = planned(space)
    assert (run.case.k, run.options.seed, run.options.threads) == (INSTANCES["paper14"].k, 0, 1)


def key(space, data="x,y,w,v\n0,0,1,2\n1,0,1,1\n5,5,1,1\n", name="a.csv", entry="", **changes):
    (space.path / name).write_text(data)
    entry = {"columns": '"x,y"', "weight": '"w"'} | dict(entry)
    table = ", ".join(f"{field} = {value}" for field, value in entry.items())
    study = {"k": "2", "methods": '["dca-paper"]', "instances": f'[{{source="{name}", {table}}}]'}
    (run,) = planned(space, **study | changes)
    assert run.key, run.case.error
    return run.key


def test_whatever_can_change_an_answer_changes_the_key(space):
    globe = {"metric": '"great-circle"'}
    keys = [
        key(space),
        key(space, data="x,y,w\n0,0,1\n1,0,1\n5,5.000000000001,1\n"),
        key(space, entry={"weight": '"v"'}),
        key(space, entry={"existing": "[[3, 3]]"}),
        key(space, entry={"existing": "[[3, 4]]"}),
        key(space, entry=globe),
        key(space, entry=globe | {"unit": '"miles"'}),
        key(space, k="3"),
        key(space, seeds="[1]"),
        key(space, methods='["dca"]'),
        key(space, methods='[{ method = "dca-paper", parameters = { rho = 3 } }]'),
        key(space, threads=2),
        *(key(space, options=f"{{ {name} = 1 }}") for name in ("time_limit", "gap", "iterations")),
    ]
    assert len(set(keys)) == len(keys)


def test_names_and_spelling_do_not_change_the_key(space):
    methods = '[{{ method = "dca-paper", label = "{}", parameters = {{ rho = {} }} }}]'
    assert key(space, methods=methods.format("a", "3")) == key(
        space,
        name="b.csv",
        data="y;x;w\n0.0;0;1\n0;1;1\n5;5;1\n",
        methods=methods.format("b", "3.0"),
        options="{ time_limit = 60 }",
    )
