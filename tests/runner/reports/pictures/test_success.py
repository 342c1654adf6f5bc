import snowbound as sb
from snowbound.runner.reports.pictures.success import success_curve


def test_a_vertex_that_is_only_passed_gains_nothing_under_constraints():
    line = sb.Network.from_edges([("s", "a", 1), ("a", "b", 2)])
    result = sb.solve(sb.Repairman(line, "s", constraints=[sb.Precedence("b", "a")]))
    assert success_curve(result, 1)[0] == ((0, 0), (3, 0.5), (5, 1))
    assert "stops: s → b → a" in str(result)
