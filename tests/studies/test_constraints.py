import json
import shutil

import pytest
from click.testing import CliRunner

from mflp_models import InputError
from mflp_solvers import run_study
from mflp_solvers.cli import main
from mflp_solvers.studies.plan import plan_runs
from mflp_solvers.studies.spec import read_spec

FILES = {
    "shops.csv": "name,x,y,demand,crates\nA,0,0,5,1\nB,4,0,1,1\nC,100,0,5,1\nD,103,0,1,3\n",
    "plots.csv": "name,x,y,rent\nP,1,0,2\nQ,50,0,1\nR,100,0,3\n",
    "table.csv": "shop,P,Q,R\nA,1,2,9\nB,2,1,9\nC,9,2,1\nD,9,1,2\n",
    "pmed.txt": "4 3 2\n1 2 1\n2 3 10\n3 4 2\n",
}
SETTINGS = [
    "",
    'sites = "points"',
    'sites = "plots.csv"',
    'sites = "plots.csv", rounding = "down"',
    'sites = "plots.csv", opening_cost = "rent"',
    'sites = "plots.csv", opening_cost = 2',
    'sites = "plots.csv", existing = ["P"]',
    'sites = "plots.csv", existing = ["Q"]',
    'distances = "table.csv"',
    'distances = "table.csv", existing = ["P"]',
    'distances = "table.csv", existing = ["Q"]',
    "capacity = 7",
    "capacity = [7, 8]",
    "capacity = 7, split = true",
    'capacity = 7, load = "crates"',
    "max_distance = 9",
]


@pytest.fixture
def write(space):
    for name, text in FILES.items():
        (space.path / name).write_text(text)

    def study(*settings, k="2", methods='["exact"]'):
        entries = [
            f'{{ source = "shops.csv", label = "{number}"{", " * bool(more)}{more} }}'
            for number, more in enumerate(settings)
        ]
        return space.write(f"k = {k}\nmethods = {methods}\ninstances = [{', '.join(entries)}]")

    return study


def keys(file):
    return [run.key for run in plan_runs(read_spec(file), None)]


def test_every_setting_enters_the_key_and_no_path_does(write, space, tmp_path_factory):
    found = keys(write(*SETTINGS))
    assert len(set(found) - {None}) == len(SETTINGS)
    moved = shutil.copytree(space.path, tmp_path_factory.mktemp("moved") / "study")
    assert keys(moved / "study.toml") == found
    (space.path / "table.csv").write_text(FILES["table.csv"].replace("A,1", "A,3"))
    changed = [old != new for old, new in zip(found, keys(space.file), strict=True)]
    assert changed == ["table.csv" in setting for setting in SETTINGS]


def test_a_worker_gets_the_whole_problem_and_its_runs_verify(write, space, no_picture):
    file = write('distances = "table.csv"', 'sites = "plots.csv", opening_cost = "rent"')
    study = run_study(file, space.out, workers=1)
    assert [(row.status, row.cost) for row in study.rows] == [("optimal", 14), ("optimal", 16)]
    assert json.loads((space.out / "study.json").read_text())["format_version"] == 2
    for run in space.out.glob("runs/*.json"):
        line = ["verify", "--require-proof", str(space.path / "shops.csv"), str(run)]
        assert CliRunner().invoke(main, line).exit_code == 0


def test_runs_without_a_solution_are_rows_and_are_not_repeated(write, space, in_process):
    file = write('sites = "plots.csv", max_distance = 3', k="[1, 2]", methods='["cooper", "exact"]')
    study = run_study(file, space.out)
    assert [row.cost for row in study.rows] == [None, None, 11, 11]
    assert study.rows[0].status in ("unknown", "infeasible")
    assert study.rows[1].status == "infeasible"
    assert "infeasible" in str(study)
    assert "Run the study again" not in str(study)
    again = run_study(file, space.out)
    assert (again.reused, again.rows) == (4, study.rows)


def test_the_command_exits_with_3_if_no_run_has_a_solution(write, space, in_process):
    line = ["study", str(write("capacity = 1")), "--out", str(space.out)]
    assert CliRunner().invoke(main, line).exit_code == 3


def test_k_may_be_the_files_own_or_free(write, space, in_process):
    space.write("""
        k = 1
        methods = [{ method = "exact", options = { gap = 0.01 } }]
        instances = [
            { source = "pmed.txt", k = "own" },
            { source = "shops.csv", k = "own", sites = "plots.csv", opening_cost = "rent" },
        ]
    """)
    study = run_study(space.file, space.out)
    assert [(row.k, row.cost) for row in study.rows] == [(2, 3), (None, 16)]
    assert "free" in str(study)
    assert "optimal (within 1%)" in str(study)


def test_a_k_or_a_method_that_does_not_fit_fails_alone(write, space, in_process):
    file = write("capacity = [6, 6, 1]", k='"1:4"', methods='["cooper", "dca-paper"]')
    study = run_study(file, space.out)
    assert str(study).endswith("repeats only the failed runs.")
    rows = study.rows
    assert [(row.k, row.method) for row in rows if row.cost is not None] == [(3, "cooper")]
    assert "k is 2" in rows[2].error
    assert "capacities" in rows[5].error


@pytest.mark.parametrize(
    "setting",
    ["capacity = -1", "capacity = {}", 'rounding = "up"', "split = 3", "network = 3", "sites = 3"],
)
def test_a_bad_setting_is_a_mistake_in_the_file(write, space, setting):
    with pytest.raises(InputError, match=f"entry 1 of instances: {setting.split()[0]} must"):
        run_study(write(setting), space.out)


def test_the_file_of_sites_is_never_overwritten(write, space):
    shutil.copy(space.path / "plots.csv", space.path / "runs.csv")
    with pytest.raises(InputError, match=r"runs\.csv"):
        run_study(write('sites = "runs.csv"'), space.path)
