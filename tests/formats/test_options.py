import json
from fractions import Fraction
from pathlib import Path

import pytest

import snowbound

EDGES = "id,u,v,length\nab,a,b,1\nbc,b,c,2\nac,a,c,9\n"
POINTS = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
SEARCH = json.dumps(
    {
        "format": 1,
        "problem": "multi-gsp",
        "start": "a",
        "edges": [{"u": "a", "v": "b", "length": 4}],
        "scenarios": [{"probability": 0.25, "targets": ["b"]}, {"probability": 0.75, "targets": []}],
    }
)


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({}, "trp"),
        ({"goal": "c"}, "ctp"),
        ({"probabilities": "0.5"}, "gsp"),
        ({"probabilities": "0.5", "on_failure": "paid"}, "multi-gsp"),
        ({"probabilities": {"b": 0.1}}, "multi-gsp"),
        ({"probabilities": 0.5, "quota": "50%"}, "pq-tsp"),
        ({"probabilities": 0.5, "max_length": 3}, "pq-tsp"),
        ({"max_missed": 0}, "quota-tsp"),
        ({"penalties": 2}, "pc-tsp"),
    ],
)
def test_the_options_tell_the_problem(read, options, kind):
    assert read(EDGES, start="a", **options).kind == kind


def test_one_number_goes_to_every_vertex_but_the_start(read):
    problem = read(POINTS, problem="pq-tsp", start="2", probabilities="0.05", quota="0.9")
    assert (problem.probabilities, problem.quota) == (dict.fromkeys("13", Fraction(1, 20)), Fraction(9, 10))
    assert read(POINTS, problem="pc-tsp", penalties="7").evaluate("121") == 17


@pytest.mark.parametrize(
    "content",
    ['{"2": 0.25, "3": "3/4"}', "Site;Chance\n2;25%\n3;0,75\n", "node,belief\n2,0.25\n3,0.75\n1,\n"],
)
def test_probabilities_from_a_file(read, save, content):
    problem = read(POINTS, problem="gsp", probabilities=Path(save("sites", content)))
    assert problem.evaluate("123") == 0.25 * 5 + 0.75 * 10


def test_options_override_the_file(read):
    assert read(SEARCH).evaluate("ab") == 1
    assert read(SEARCH, on_failure="paid").evaluate("ab") == 4
    assert read(SEARCH, probabilities="0.5").evaluate("ab") == 2
    assert read(SEARCH, problem="trp", start="b", return_to_start=True).evaluate("bab") == 12
    assert read(SEARCH, problem="ctp", goal="b", p_blocked="10%").weather.p_open == (Fraction(9, 10),)


def test_chances_by_road_from_python(read):
    assert read(EDGES, start="a", goal="c", p_open={("b", "a"): 0.5, "ac": 0}).weather.p_open == (0.5, 1, 0)
    assert read(EDGES, start="a", goal="c", p_blocked={"bc": 0.25}).weather.p_open == (1, 0.75, 1)


def test_an_unclear_column_yields_to_chances_from_an_option(read, caplog):
    problem = read("u,v,length,risk\na,c,1,high\n", start="a", goal="c", p_open={"a-c": 0.5})
    assert problem.weather.p_open == (0.5,)
    assert "a column is left out" in caplog.text


def test_a_table_of_vertices(read, save, caplog):
    table = save("nodes.csv", "id,name,x,y,prize\nb,Mill,1,2,5\nc,Farm,,,\nz,Island,0,0,0\n")
    problem = read(EDGES, start="a", vertices=table)
    assert (problem.kind, problem.evaluate("a"), problem.network.positions) == ("pc-tsp", 5, {"b": (1, 2)})
    assert "the first being 'z'" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        'probability,blocked\n0.25,"ab, c-b"\n0.75,\n',
        "Probability;Blocked\n25%;a–b bc\n75%;\n",
        "scenario,probability,u,v\nstorm,0.25,a,b\nstorm,,c,b\ncalm,0.75,,\n",
        '[{"probability": 0.25, "blocked": ["ab", "bc"]}, {"probability": 0.75, "blocked": []}]',
    ],
)
def test_scenarios_of_blocked_roads(read, save, content):
    problem = read(EDGES, start="a", goal="c", scenarios=save("storms", content))
    assert problem.scenarios == ((0.25, {0, 1}), (0.75, set()))


@pytest.mark.parametrize(
    "content", ["p,targets\n1/3,b;c\n2/3,c\n", "scenario,p,vertex\nx,1/3,b\ny,2/3,c\nx,1/3,c\n"]
)
def test_scenarios_of_targets(read, save, content):
    problem = read(EDGES, start="a", scenarios=save("targets.csv", content))
    assert problem.scenarios == ((Fraction(1, 3), {1, 2}), (Fraction(2, 3), {2}))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (POINTS, {"goal": "2"}, "--goal does not apply to trp"),
        (POINTS, {"probabilities": "0.5"}, "pass --problem gsp or multi-gsp or pq-tsp"),
        (POINTS, {"problem": "pq-tsp", "probabilities": "0.5"}, "pass --quota or --max-length"),
        (POINTS, {"problem": "gsp", "probabilities": "0.1"}, "sum to 0.2"),
        (POINTS, {"problem": "gsp", "probabilities": "1.5"}, "--probabilities: 1.5 is not a probability"),
        (POINTS, {"problem": "ctp"}, "a matrix has no edges"),
        (POINTS, {"problem": "tpr"}, "did you mean 'trp'"),
        (POINTS, {"rounding": "flor"}, "did you mean 'floor'"),
        (POINTS, {"start": "4"}, "--start: unknown vertex '4'"),
        (POINTS, {"two_way": True}, "--two-way does not apply"),
        (POINTS, {"sheet": "a"}, "--sheet applies to xlsx and GeoPackage files"),
        (POINTS, {"decimal": "comma"}, "--decimal applies to tables"),
        (POINTS, {"columns": "length=km"}, "no table was read"),
        (SEARCH, {"rounding": "floor"}, "--rounding applies to TSPLIB"),
        (SEARCH, {"closure": True}, "--closure does not apply"),
        (SEARCH, {"return_to_start": True}, "--return-to-start does not apply to multi-gsp"),
        (EDGES, {}, "pass --start"),
        (EDGES, {"start": "a", "p_open": "0.5"}, "pass --goal"),
        (EDGES, {"start": "a", "p_open": 1, "p_blocked": 0}, "exclude each other"),
    ],
)
def test_an_option_is_used_or_refused(refusal, text, options, cause):
    assert cause in refusal(text, **options)


def test_convert_keeps_what_the_flags_add(cli, save):
    flags = ["--start", "a", "--goal", "c", "--p-open", save("p.csv", "id;p_open\nbc;0,5\n")]
    assert cli("convert", save("roads.csv", EDGES), "out.json", *flags).status == 0
    problem = snowbound.load("out.json")
    assert (problem.name, problem.goal, problem.weather.p_open) == ("roads", "c", (1, 0.5, 1))


def test_convert_never_overwrites_its_input(cli, save):
    save("roads.csv", EDGES), save("search.json", SEARCH)
    assert cli("convert", "search.json", "roads.csv").status == 2
    assert cli("convert", "search.json", "search.json", "--problem", "trp").status == 2
    assert (Path("roads.csv").read_text(), Path("search.json").read_text()) == (EDGES, SEARCH)
