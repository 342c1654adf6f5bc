"""A result on the ground: a walk as one line, and a policy as the roads that it may take."""

import os
from pathlib import Path

from snowbound.formats.geographic.tracks import Track, check_tracks, write_tracks
from snowbound.problems.coordinates import Point, in_degrees, turning_points
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network, Vertex
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch, Walks
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.reports.pictures.journeys import Journey, journeys, traffic, wilson
from snowbound.runner.reports.pictures.plotting import SECONDS
from snowbound.runner.reports.streets import edges_along, line_of, street_of, streets_along, units_from
from snowbound.runner.result import Result


def check_route(path: Path, problem: Problem) -> str:
    """Refuse now what `save_route` would refuse after the solving. Returns the coordinate system."""
    check_tracks(path)
    network, geography = problem.network, problem.network.geography
    if isinstance(problem, TeamSearch) and problem.raster is not None and not problem.raster.crs:
        raise InputError(
            f"{path}: a route needs true coordinates, and the map names no coordinate system; "
            "pass one, as in --crs EPSG:32630, or take `routes` from --json"
        )
    on_roads = (
        range(len(network)) if network.matrix is not None else (v for ends in network.ends for v in ends)
    )
    needed = network.names(dict.fromkeys([problem.origin, *on_roads]))
    missing = [vertex for vertex in needed if not geography or vertex not in geography.coordinates]
    if missing or not geography or not geography.crs:
        which = f"vertex {missing[0]!r} has" if 0 < len(missing) < len(needed) else "the network has"
        raise InputError(
            f"{path}: a route needs true coordinates, and {which} none; "
            "add a table of vertex, lat and lon with --vertices"
        )
    in_degrees(list(geography.coordinates.values()), geography.crs)
    return geography.crs


def save_route(result: Result, path: str | os.PathLike[str], *, seconds: float = SECONDS) -> None:
    """Write a solution in longitudes and latitudes, along the roads' own geometry.

    A walk is one line, with a point for each stop. A policy is a line for each road that it may take,
    with the `chance` that it does. A team has a line for each searcher, with a point only where it turns.

    Parameters
    ----------
    result
        What `solve` returned, for an instance with geography.
    path
        A `.geojson`, `.gpx` or `.csv` file.
    seconds
        A limit on simulating a policy whose journeys are too many to list.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.save_route(sb.solve("riverside"), "route.geojson")
    """
    if not isinstance(result, Result):
        raise InputError(f"result: a {type(result).__name__} has no route; pass what solve returned")
    problem = result.problem
    crs = check_route(Path(path), problem)
    if isinstance(problem, TeamSearch) and result.walks is not None:
        tracks = _team(problem, result.walks)
    elif result.walk is not None:
        tracks = _walk(result)
    elif isinstance(problem, CanadianTraveler) and result.policy is not None:
        tracks = _roads(problem.network, *journeys(problem, result.policy, seconds))
        ends = {"start": problem.start, "goal": problem.goal}
        tracks += [Track(str(v), [_point(problem.network, v)], {"role": role}) for role, v in ends.items()]
    else:
        raise InputError(f"{path}: {result.method} found no solution, so there is no route to write")
    write_tracks(tracks, crs, Path(path))


def _point(network: Network, vertex: Vertex) -> Point:
    assert network.geography is not None
    return network.geography.coordinates[network.vertices[network.index(vertex)]]


def _unit(network: Network) -> str | None:
    return network.geography.length_unit if network.geography else None


def _line(network: Network, route: list[int]) -> tuple[list[Point], list[int]]:
    """A walk's points, and its edges."""
    edges = edges_along(network, route) if network.matrix is None else []
    line = [_point(network, vertex) for vertex in network.names(route[:1] if edges else route)]
    for edge, at in zip(edges, route, strict=False):
        line += line_of(network, edge, at)[1:]
    return line, edges


def _team(problem: TeamSearch, walks: Walks) -> list[Track]:
    network, tracks = problem.network, []
    for number, (walk, length) in enumerate(zip(walks, problem.lengths(walks), strict=True), start=1):
        line, _ = _line(network, network.indices(walk, "walk"))
        facts: dict[str, str | float | None] = {
            "role": "route",
            "searcher": number,
            "length": float(length),
            "length_unit": _unit(network),
        }
        tracks.append(Track(f"searcher {number}", turning_points(line), facts))
    return tracks


def _walk(result: Result) -> list[Track]:
    network = result.problem.network
    route = network.indices(result.walk or (), "walk")
    line, edges = _line(network, route)
    facts: dict[str, str | float | None] = {
        "role": "route",
        "length": float(sum(network.step_units(route)) * network.unit),
        "length_unit": _unit(network),
        "streets": " → ".join(streets_along(network, edges)) or None,
    }
    stops = [
        Track(
            str(v), [_point(network, v)], {"role": "stop" if k else "start", "order": k, "arrival": float(at)}
        )
        for k, (v, at) in enumerate(zip(result.stops or (), result.arrivals or (), strict=False))
    ]
    return [Track(result.problem.name, line, facts), *stops] if len(line) > 1 else stops


def _roads(network: Network, made: list[Journey], is_sampled: bool) -> list[Track]:
    """The likeliest come last, so that a map draws them on top. Each runs the way it is first walked most."""
    walked, _ = traffic(made)
    backward, _ = traffic(each._replace(edges=each.backward) for each in made)
    tracks = []
    for edge in sorted(walked, key=lambda edge: (walked[edge], edge)):
        u, v = network.ends[edge][:: -1 if 2 * backward.get(edge, 0) > walked[edge] else 1]
        chance = min(round(walked[edge], 12), 1.0)
        facts: dict[str, str | float | None] = {
            "role": "road",
            "edge": network.edge_ids[edge],
            "from": str(network.vertices[u]),
            "to": str(network.vertices[v]),
            "length": float(units_from(network, edge, u) * network.unit),
            "length_unit": _unit(network),
            "chance": chance,
            "chance_std_error": round(wilson(chance, len(made))[1], 6) if is_sampled else None,
        }
        name = street_of(network, edge) or network.edge_label(edge)
        tracks.append(Track(name, line_of(network, edge, u), facts))
    return tracks
