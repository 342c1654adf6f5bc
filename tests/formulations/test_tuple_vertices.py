import networkx as nx
import pyomo.environ as pyo
import pytest

import snowbound as sb

GRID = nx.grid_2d_graph(2, 2)
nx.set_edge_attributes(GRID, 1, "length")
START, EAST, SOUTH, FAR = (0, 0), (0, 1), (1, 0), (1, 1)
CHANCES = {EAST: 0.5, SOUTH: 0.25, FAR: 0.25}


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
@pytest.mark.parametrize("problem", [sb.Repairman(GRID, START), sb.GraphSearch(GRID, START, CHANCES)])
def test_a_side_constraint_names_tuples(problem, method):
    formulation = sb.formulate(problem, method)
    parts = formulation.model if method == "mip" else formulation
    assert parts.arc[START, SOUTH] is parts.arc[str(START), str(SOUTH)]
    assert parts.rank[FAR] is parts.rank[str(FAR)]
    assert (START, SOUTH) in parts.arc
    assert (SOUTH, START) not in parts.arc
    with pytest.raises(KeyError):
        parts.rank[5, 5]
    if method == "mip":
        parts.south_first = pyo.Constraint(expr=parts.arc[START, SOUTH] == 1)
        assert parts.clone().rank[FAR].name == parts.rank[FAR].name
    else:
        formulation.model.add(parts.arc[START, SOUTH] == 1)
    assert sb.solve(formulation).walk == (START, SOUTH, FAR, EAST)


def test_tours_and_the_traveler_take_tuples():
    tour = sb.PrizeCollectingTour(GRID, START, CHANCES)
    for parts in (sb.formulate(tour, "mip").model, sb.formulate(tour, "cp-sat")):
        assert parts.visit[FAR] is parts.visit[str(FAR)]
    take = sb.formulate(sb.CanadianTraveler(GRID, START, FAR, p_open=0.5), "decision-tree").model.take
    state = next(state for state, target in take if target == str(EAST))
    assert take[state, EAST] is take[state, str(EAST)]
