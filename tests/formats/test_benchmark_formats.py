import csv
from fractions import Fraction
from functools import cache

import pytest

from snowbound.formats.loading import read_instance

SQUARE = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
ROADMAP = "p 3 3\ne 1 2 0.5 3\ne 2 3 0.25 4\ne 1 3 1 20\n"
SALEHIPOUR = "A title\nNumber-of-machines: 2\n\nNo.\tx-Coor\ty-Coor\n0\t0\t0\n1\t2\t2\n2\t0\t5\n"


def points(rule, *rows, extra=""):
    lines = "".join(f"{k} {row}\n" for k, row in enumerate(rows, start=1))
    return f"DIMENSION: {len(rows)}\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n{lines}{extra}EOF\n"


def explicit(layout, numbers, size=4):
    keys = f"DIMENSION: {size}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{keys}EDGE_WEIGHT_SECTION\n{numbers}\n"


@pytest.mark.parametrize(
    ("rule", "first", "second", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("MAN_2D", "0 0", "1.3 -2.3", 4),
        ("MAN_3D", "0 0 0", "1 2 3", 6),
        ("MAX_2D", "0 0", "1 -2.6", 3),
        ("MAX_3D", "0 0 0", "1 2 5", 5),
        ("ATT", "0 0", "10 0", 4),
        ("GEO", "0 0", "0 0.30", 56),
        ("XRAY1", "359 0 0", "1 1 1", 200),
        ("XRAY2", "0 0 0", "1 3 1", 200),
    ],
)
def test_distance_rules(read, rule, first, second, distance):
    assert read(points(rule, first, second)).length(["1", "2"]) == distance


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "999 1 2 3 1 999 4 5\n2 4 999 6 3 5 6 -1"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts(read, layout, numbers):
    assert read(explicit(layout, numbers)).network.matrix.tolist() == SQUARE


def test_an_asymmetric_matrix_runs_from_row_to_column(read):
    text = explicit("FULL_MATRIX", "0 1.5 7 0", size=2)
    assert read(text).length(["1", "2"]) == Fraction(3, 2)
    assert read(text, start="2").length(["2", "1"]) == 7
    assert read(text, rounding="floor").length(["1", "2"]) == 1


def test_rounding(read):
    text = points("EUC_2D", "0 0", "2 2", "4 4", "0.3 0")
    lengths = [read(text, rounding=rule).length(["1", "2"]) for rule in ("tsplib", "floor", "none")]
    assert lengths == [3, 2, Fraction("2.828428")]
    assert read(text, rounding="none").length(["1", "4"]) == Fraction("0.3")
    assert read(text, rounding="none").network.is_metric
    assert not read(text, rounding="floor").network.is_metric
    assert read(text, rounding="floor", closure=True).length(["1", "3"]) == 4


@pytest.mark.parametrize(
    "text",
    [
        "dimension = 2\nedge_weight_type euc_2d\nNODE_COORD_SECTION :\n 0002\t3 4\n\n0001 0e0 0",
        "NODE_COORD_SECTION\n1 0 0\n2 3 4\nDIMENSION:2\nEDGE_WEIGHT_TYPE : EUC_2D\n",
        "My towns\nDIMENSION: 2\nBEST: 10\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n0 0 0\n1 3 4\n",
    ],
)
def test_tsplib_as_people_type_it(read, text):
    problem = read(text)
    assert problem.network.matrix.tolist() == [[0, 5], [5, 0]]
    assert problem.network.positions[problem.start] == (0, 0)


def test_fixed_edges_are_left_out_with_a_warning(read, caplog):
    problem = read(points("EUC_2D", "0 0", "3 4", extra="FIXED_EDGES_SECTION\n1 2\n-1\n"))
    assert problem.evaluate(["1", "2"]) == 5
    assert "FIXED_EDGES_SECTION is left out" in caplog.text


def test_geographic_positions_have_east_right_and_north_up(read):
    home, north, east = read(points("GEO", "60 10", "61 10", "60 12")).network.positions.values()
    assert north[0] == home[0]
    assert north[1] - home[1] == pytest.approx(111.2, abs=0.1)
    assert east[0] - home[0] == pytest.approx(110, abs=2)


def test_oplib(read):
    scores = "COST_LIMIT: 10\nNODE_SCORE_SECTION\n1 7\n2 1\n3 4\nDEPOT_SECTION\n2\n-1\n"
    text = points("EUC_2D", "0 0", "3 4", "50 0", extra=scores)
    problem = read(text)
    assert (problem.kind, problem.max_length, problem.evaluate(["2", "1", "2"])) == ("quota-tsp", 10, 4)
    assert read(text, max_missed="4").evaluate(["2", "1", "2"]) == 10
    assert read(text, problem="pc-tsp").evaluate(["2", "1", "2"]) == 14


def test_salehipour_rounds_down(read):
    assert read(SALEHIPOUR).evaluate(["0", "1", "2"]) == 2 + 5
    assert read(SALEHIPOUR, rounding="tsplib").evaluate(["0", "1", "2"]) == 3 + 7


def test_roadmap(read):
    problem = read(ROADMAP)
    assert (problem.start, problem.goal, problem.network.lengths) == ("1", "3", (3, 4, 20))
    assert problem.weather.p_open == (0.5, 0.25, 1)
    assert read("c from zero\np 2 1\ne 0 1 1 1").goal == "1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (points("EUC_2D", "0 0", "3 4").replace("2 3 4\n", ""), "line 4: NODE_COORD_SECTION has 1 vertices"),
        (points("EUC_2D", "0 0", "3"), "line 5: expected a vertex's number and 2 coordinates"),
        (points("EUC_2D", "0 0", "3,5 4"), "line 5: '3,5' is not a finite number"),
        (points("EUC_2D", "0 0", "1e300 4"), "too large"),
        (points("EUC_2D", "0 0", "3 4").replace("2 3", "1 3"), "vertex 1 is already on line 4"),
        (points("EUC2D", "0 0"), "did you mean 'EUC_2D'"),
        (points("EUC_2D", "0 0").replace("COORD", "CORD"), "did you mean 'NODE_COORD_SECTION'"),
        ("TYPE: TOUR\nDIMENSION: 2\nTOUR_SECTION\n1 2 -1", "this is a tour"),
        ("DIMENSION: 99999999\n", "more than 6,000 vertices"),
        (explicit("UPPER_ROW", "1 2 3"), "needs 6; is the file cut short"),
        (explicit("UPPER_ROW", "1 2 3 4 -5 6"), "from 2 to 4: -5 is negative"),
        (SALEHIPOUR[:-6], "cut short"),
        (ROADMAP[:-11], "cut short"),
        (ROADMAP.replace("0.5", "1.5"), "line 2, p_open: 1.5 is not a probability"),
        (ROADMAP.replace("e 2 3", "e 2 4"), "line 3: unknown vertex 4"),
        ("p 99999999999 0", "more than 1,000,000 vertices"),
    ],
)
def test_bad_files(refusal, text, cause):
    assert cause in refusal(text)


def test_optimal_tours_measure_their_published_lengths(benchmarks):
    folder = benchmarks / "tsplib"
    rows = (line.split(":") for line in (folder / "tour_lengths.txt").read_text().splitlines() if line)
    published = {name.strip(): int(rest.split()[0]) for name, rest in rows}
    problems = {path.stem: read_instance(path) for path in folder.glob("*tsp")}
    measured = {}
    for path in folder.glob("*.opt.tour"):
        name, words = path.name.split(".")[0], path.read_text().partition("TOUR_SECTION")[2].split()
        network = problems[name].network
        tour = [network.index(int(word)) for word in words[: len(network)]]
        measured[name] = sum(network.step_units([*tour, tour[0]])) * network.unit
    assert measured
    assert measured == {name: published[name] for name in measured}


def test_the_other_public_files_read(benchmarks):
    for pattern, kind in [("oplib/*", "quota-tsp"), ("salehipour/*", "trp"), ("roadmaps/*.graph", "ctp")]:
        assert {read_instance(path).kind for path in benchmarks.glob(pattern)} == {kind}


def test_a_salehipour_file_gives_its_published_latency(benchmarks):
    name = "salehipour/TRP-S10-R1.txt"
    with open(benchmarks / "latency.csv") as table:
        published = next(int(row["latency"]) for row in csv.DictReader(table) if row["file"] == name)
    matrix = read_instance(benchmarks / name).network.matrix.tolist()

    @cache
    def least(at, left):
        return min((len(left) * matrix[at][stop] + least(stop, left - {stop}) for stop in left), default=0)

    assert least(0, frozenset(range(1, 11))) == published
