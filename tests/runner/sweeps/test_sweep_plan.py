import shutil

import cases
import pytest

import snowbound
from snowbound import InputError
from snowbound.data.bundled import example_names
from snowbound.runner.sweeps.plan import read_plan

GENERATOR = '\n[[generators]]\nproblem = "trp"\nvertices = 4\nshape = "tree"\n'


@pytest.fixture
def plan(tmp_path):
    def read(text):
        (tmp_path / "sweep.toml").write_text(text)
        return read_plan(tmp_path / "sweep.toml")

    return read


def names(plan):
    return list(dict.fromkeys(run.instance.name for run in plan.runs.values()))


def test_only_pyomo_models_run_on_each_solver(plan):
    runs = plan(
        'methods = ["dp", "mip", {method = "greedy", time_limit = 3}]\n'
        'solvers = ["highs", "scip"]\nseeds = [4, 9]\n' + GENERATOR + "[options]\ntime_limit = 7"
    ).runs.values()
    labels = {"dp": 7, "mip on highs": 7, "mip on scip": 7, "greedy time_limit=3": 3}
    assert [(run.label, run.options.seed, run.options.time_limit) for run in runs] == [
        (label, seed, limit) for label, limit in labels.items() for seed in (4, 9)
    ]
    assert {run.options.threads for run in runs} == {1}


def test_generators_multiply_their_lists(plan):
    text = 'methods = "dp"\n[[generators]]\nproblem = ["trp", "gsp"]\n'
    text += 'vertices = [3, 5]\nshape = "star"\nseeds = 2'
    assert sorted(names(plan(text))) == [
        f"{kind}-star-{size}-{seed}" for kind in ("gsp", "trp") for size in (3, 5) for seed in (0, 1)
    ]


def test_paths_start_from_the_sweep_file_and_overlaps_count_once(plan, tmp_path):
    (tmp_path / "maps").mkdir()
    for name in ("gsp-0", "gsp-1"):
        shutil.copy(cases.path(name), tmp_path / "maps")
    found = plan('methods = ["dp", "dp"]\ninstances = ["maps/*.json", "maps/gsp-1.json"]')
    assert names(found) == ["gsp-0", "gsp-1"]
    assert len(found.runs) == 2


def test_bundled_names(plan):
    assert len(plan(f'methods = "auto"\ninstances = {example_names()}').runs) == len(example_names())


def test_every_kind_of_instance_travels_by_value(plan):
    found = plan(f"methods = 'auto'\ninstances = '{cases.FOLDER / '*-0.json'}'")
    assert len({run.instance.kind for run in found.runs.values()}) == 7
    for run in found.runs.values():
        result = snowbound.solve(run.instance.unpack(), "search" if run.instance.kind == "ctp" else "dp")
        assert result.exact_value == cases.OPTIMA[run.instance.name]


def test_one_file_read_in_two_ways_is_two_instances_with_two_names(plan, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\ns,a,1\na,b,2\n")
    entries = (f'{{path = "roads.csv", problem = "trp", start = "{start}"}}' for start in "sb")
    found = plan(f'methods = "dp"\ninstances = [{", ".join(entries)}]')
    assert names(found) == ["roads.csv problem=trp start=s", "roads.csv problem=trp start=b"]
    assert [run.instance.unpack().start for run in found.runs.values()] == ["s", "b"]


def test_keys_outlast_growth_but_not_a_change_to_the_instance_or_the_options(plan, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\ns,a,1\na,b,2\n")
    (tmp_path / "sites.csv").write_text("vertex,probability\na,0.5\nb,0.5\n")
    source = 'instances = [{path = "roads.csv", problem = "gsp", start = "s", probabilities = "sites.csv"}]\n'
    text = source + 'methods = ["dp", "mip"]\n'
    keys = plan(text).runs.keys()
    grown = source + 'methods = ["greedy", "dp", "mip"]\nseeds = 3\nsolvers = ["scip", "highs"]' + GENERATOR
    assert keys < plan(grown).runs.keys()
    assert len(keys & plan(text + 'solvers = "scip"').runs.keys()) == 1
    assert keys.isdisjoint(plan(text + "[options]\ntime_limit = 1").runs)
    (tmp_path / "sites.csv").write_text("vertex,probability\na,0.4\nb,0.6\n")
    assert keys.isdisjoint(plan(text).runs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("methods = [", "not valid TOML"),
        ("format = 2", "format: 2"),
        ('method = "dp"', "did you mean 'methods'"),
        ('methods = "dp"', "no instances"),
        ("methods = []", "empty"),
        ('methods = ["gredy"]', "did you mean 'greedy'"),
        ("methods = [{epsilon = 1}]", "needs its method"),
        ("methods = [3]", "3 does not fit"),
        ("seeds = 0", "not a count"),
        ("seeds = [-1]" + GENERATOR, "seed: -1"),
        ("seeds = true", "does not fit"),
        ("seeds = 1000000\nmethods = ['dp', 'mip']\nsolvers = ['highs', 'scip']" + GENERATOR, "more than"),
        ("grace = -1", "grace"),
        ("options = 3", "not a table"),
        ("[options]\ntimelimit = 3", "did you mean 'time_limit'"),
        ("[options]\ntime_limit = 'soon'", "time_limit"),
        ("[options]\nsolver = ['highs']", "write solvers"),
        ("[options]\nseed = 3", "write seeds"),
        ("[options]\nunreduced = 'false'", "not a switch"),
        ("[options]\nmethods = ['dp']", "move it above"),
        ("instances = ['*.tsp']", "matches no file"),
        ("instances = [{start = 'a'}]", "no path"),
        ("instances = [{path = 'a', strat = 'a'}]", "did you mean 'start'"),
        ("[[generators]]\nproblem = 'trp'", "no vertices"),
        ("[[generators]]\nproblem = 'tsp'\nvertices = 3", "generators, entry 1: problem"),
        (GENERATOR + "seed = 3", "did you mean 'seeds'"),
    ],
)
def test_mistakes_get_one_line(plan, text, message):
    with pytest.raises(InputError, match=r"^[^\n]*sweep\.toml[^\n]*$") as error:
        plan(text)
    assert message in str(error.value)
