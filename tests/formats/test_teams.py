import json
from fractions import Fraction

import cases
import pytest

import snowbound as sb

CHAO = "n 4\nm 2\ntmax 10.0\n0.0\t0.0\t0\n3.0\t4.0\t7\n1.0\t1.0\t2\n6.0\t0.0\t0\n"
ROADS = "u,v,length\na,b,1\nb,c,2\na,d,2\n"
CASE = cases.path("team/team-search-1")
WALKS = (("s", "v2", "v6"), ("v5", "v3", "v5"))


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize("text", [CHAO, CHAO.replace(" ", ";").replace("\t", ";"), CHAO.upper()])
def test_chao_goes_from_the_first_point_to_the_last_unrounded(text, saved):
    problem = sb.load(saved(text))
    assert (problem.crew, dict(problem.worth)) == (((0, 3, 10),) * 2, {1: 7, 2: 2})
    assert problem.lengths([["0", "1", "3"], ["0", "2", "3"]]) == (10, pytest.approx(2**0.5 + 26**0.5))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("n 4", "n 5", "4 points, but n is 5"),
        ("m 2", "m 0", "line 2"),
        ("m 2\n", "", "do not give 'm'"),
        ("\t7", "\t-7", "line 5: -7 is negative"),
        ("\t7", "", "line 5: expected x, y and a score"),
        ("3.0", "3,0", "line 5"),
    ],
)
def test_a_fault_in_chao_is_placed(old, new, fault, saved):
    with pytest.raises(sb.InputError, match=fault):
        sb.load(saved(CHAO.replace(old, new)))


def test_options_change_a_files_team(saved):
    assert sb.load(saved(CHAO), searchers=3, max_length=8).crew == ((0, 3, 8),) * 3
    assert sb.load(saved(CHAO), return_to_start=True).crew == ((0, 0, 10),) * 2
    assert sb.load(saved(CHAO), probabilities={"1": 3, "2": 1}, normalise=True).worth[1] == Fraction(3, 4)


def test_options_pose_a_team_on_any_graph(saved):
    table = saved("vertex,detection\nb,50%\n", "looks.csv")
    problem = sb.load(saved(ROADS), start="a", goal="b", searchers=2, max_length=3, detection=table)
    assert problem.crew == ((0, 1, 3),) * 2
    assert (problem.total, problem.detection_at(1), problem.detection_at(2)) == (3, Fraction(1, 2), 1)
    assert sb.load(saved(ROADS), start="a", goal="b").kind == "ctp"


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"searchers": 2}, "pass --max-length"),
        ({"searchers": 1.5, "max_length": 3}, "not a whole number"),
        ({"detection": 2, "max_length": 3}, "--detection"),
        ({"sweep_width": 2, "max_length": 3}, "--sweep-width applies to"),
        ({"searchers": 1, "max_length": 3, "probabilities": 0.5}, "--normalise"),
    ],
)
def test_bad_options_are_named(options, fault, saved):
    with pytest.raises(sb.InputError, match=fault):
        sb.load(saved(ROADS), start="a", **options)


def test_every_form_of_a_plan_is_scored_alike(saved):
    result = sb.evaluate(CASE, WALKS)
    assert (result.exact_value, result.p_success) == (Fraction(14, 25), 0.44)
    texts = [str(result), json.dumps(result.to_dict()), json.dumps(WALKS), "s v2 v6\nv5, v3, v5\n"]
    files = [saved(text, f"plan{k}.txt") for k, text in enumerate(texts)]
    for given in [result, result.to_dict(), list(map(list, WALKS)), *files]:
        assert sb.evaluate(CASE, given).walks == WALKS
        assert (
            sb.solve(CASE, lambda problem, run: run.offer(problem.direct_walks), initial=given).walks == WALKS
        )
    assert sb.evaluate(cases.path("team/team-search-0"), ["s", "v1"]).walks == (("s", "v1"),)


def test_scores_are_shown_as_collected_and_certificates_are_declined(saved):
    result = sb.evaluate(saved(CHAO), [[0, 1, 3], [0, 3]])
    assert "score: 7 of 9" in str(result)
    assert "searcher 1, length 10 of 10: 0 → 1 → 3" in str(result)
    declined = sb.certify(result)
    assert (declined.certified, declined.failed) == (False, False)
    assert "no certificates" in declined.certificate_note
