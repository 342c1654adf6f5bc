import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from snowbound import Network
from snowbound.runner.reports.pictures.layout import lay_out


def test_a_matrix_of_points_in_the_plane_is_laid_out_to_scale():
    points = np.random.default_rng(0).uniform(0, 1000, (15, 2))
    matrix = [[round(math.dist(p, q)) for q in points] for p in points]
    layout = lay_out(Network.from_matrix(matrix))
    assert layout.to_scale
    for u, v in combinations(range(15), 2):
        assert math.dist(*layout.points[[u, v]]) / layout.scale == pytest.approx(matrix[u][v], abs=20)


@pytest.mark.parametrize("side", [5, 20])
def test_neighbours_in_a_grid_stay_near(side):
    network = Network.from_edges((u, v, 1) for u, v in nx.grid_2d_graph(side, side).edges)
    points = lay_out(network).points
    spans = np.hypot(*(points[network.tails] - points[network.heads]).T)
    assert spans.max() < 2.5 * np.ptp(points, axis=0).min() / (side - 1)


@pytest.mark.parametrize(
    "network",
    [
        Network.from_edges([("a", "b", 0), ("a", "c", 0), ("a", "a", 1)]),
        Network.from_edges([("a", "b", "1e-200"), ("b", "c", "1e99"), ("d", "e", 1)], vertices="z"),
        Network.from_edges([], vertices="abc"),
        Network.from_edges([("a", "b", 1), ("b", "c", 1)], positions=dict.fromkeys("abc", (0, 0))),
        Network.from_matrix(np.zeros((4, 4), dtype=int)),
        Network.from_matrix([[0, "1e-200", "1e99"], [1, 0, 1], [1, 1, 0]]),
        Network.from_matrix([[0]]),
    ],
)
def test_every_vertex_gets_a_place_of_its_own(network):
    points = lay_out(network).points
    assert np.isfinite(points).all()
    assert len(np.unique(points.round(6), axis=0)) == len(network)


def test_given_positions_are_kept_and_the_rest_fall_among_them():
    grid = nx.grid_2d_graph(3, 3)
    given = {vertex: (1000 * vertex[0], 1000 * vertex[1]) for vertex in grid if vertex != (1, 1)}
    network = Network.from_edges(((u, v, 1) for u, v in grid.edges), positions=given)
    assert lay_out(network).points == pytest.approx(1000 * np.array(network.vertices), abs=50)


@pytest.mark.parametrize(("east", "squeeze"), [(500, 0.5), (1000, 1)])
def test_degrees_are_told_from_plain_coordinates_by_the_lengths(east, squeeze):
    positions = {"a": (10, 60), "b": (10.01, 60), "c": (10, 60.01), "d": (10.01, 60.01)}
    edges = [("a", "b", east), ("c", "d", east), ("a", "c", 1000), ("b", "d", 1000)]
    width, height = np.ptp(lay_out(Network.from_edges(edges, positions=positions)).points, axis=0)
    assert width / height == pytest.approx(squeeze, rel=0.01)
