"""A map as a graph of hexagons.

Two edges that share no vertex are at least a sweep width apart, so a walk's swath overlaps itself only where
it turns or returns. A turn of 60 degrees loses 1% of a hexagon, where a square grid's turn loses 5%.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.geography import Geography
from snowbound.problems.network import Edge, Network, Vertex, as_units
from snowbound.problems.raster import Floats, Raster, site_name

Sites = NDArray[np.int64]

_AHEAD = ((2, 0), (1, 1), (-1, 1))
_AROUND = np.array([*_AHEAD, *np.negative(_AHEAD)])
_PATCHES = np.array([2, 3])
"""Probability is moved in patches, so many to a half step and to a lane. Twelve make a hexagon."""
_PARTS = 10**12


class Lattice(NamedTuple):
    network: Network
    probabilities: dict[Vertex, Fraction]


def lattice_size(raster: Raster) -> float:
    """About how many vertices there will be."""
    across, up = raster.cell_lengths * raster.values.shape[::-1] / raster.pitch
    return float((across / 2 + 1) * (up + 1))


def lattice(raster: Raster) -> Lattice:
    low, high = _bounds(raster)
    grid = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T
    sites = grid[(grid.sum(axis=1) % 2 == 0) & raster.is_open(grid * raster.pitch)]
    links = _links(raster, sites)
    owners, masses = lattice_shares(raster)
    listed = np.concatenate([sites, owners, links.reshape(-1, 2)])
    _, first, index = np.unique(site_keys(listed), return_index=True, return_inverse=True)
    held, ends = np.split(index[len(sites) :], [len(owners)])
    names = [site_name(site) for site in listed[first].tolist()]
    # Rounding the running total keeps the sum.
    running = np.bincount(held, masses, len(names)).cumsum()
    parts = np.diff(np.rint(running / running[-1] * round(np.nansum(raster.values) * _PARTS)), prepend=0)
    points = (listed[first] * raster.pitch / raster.scale + raster.start).tolist()
    places = {name: (x, y) for name, (x, y) in zip(names, points, strict=True)}
    step = _rounded_up(raster.step)
    edges = [Edge(names[u], names[v], step) for u, v in ends.reshape(-1, 2).tolist()]
    network = Network(
        names,
        step,
        edges=edges,
        units=as_units(np.ones(len(edges), dtype=np.int64)),
        positions=places,
        geography=Geography(raster.crs, dict(places.items()), length_unit="m") if raster.crs else None,
    )
    shares = zip(names, parts.tolist(), strict=True)
    return Lattice(network, {name: Fraction(int(part), _PARTS) for name, part in shares if part})


def site_keys(sites: Sites) -> Sites:
    """One number for each, which sorts much faster than a pair."""
    return np.asarray(sites[:, 0] + sites[:, 1] * 2**32)


def _bounds(raster: Raster) -> tuple[Sites, Sites]:
    far = raster.corner_offset + raster.cell_lengths * raster.values.shape[::-1]
    return np.floor(raster.corner_offset / raster.pitch).astype(int), np.ceil(far / raster.pitch).astype(int)


def owning_sites(raster: Raster, offsets: Floats) -> Sites:
    """The vertex that holds the probability of each offset."""
    owners = _nearest_sites(raster, offsets)
    closed = ~raster.is_open(owners * raster.pitch)
    owners[closed] = _open_neighbours(raster, owners[closed], offsets[closed])
    return owners


def _nearest_sites(raster: Raster, offsets: Floats) -> Sites:
    """The centre of the hexagon that holds each offset."""
    even, odd = (2 * np.rint((offsets / raster.pitch - shift) / 2) + shift for shift in (0, 1))
    to_even, to_odd = (((sites * raster.pitch - offsets) ** 2).sum(axis=1) for sites in (even, odd))
    return np.asarray(np.where((to_even <= to_odd)[:, None], even, odd), dtype=np.int64)


def _rounded_up(length: float) -> Fraction:
    """To six digits, and upwards, so that no route is longer than its walk."""
    unit = Fraction(10) ** (math.floor(math.log10(length)) - 5)
    return math.ceil(Fraction(length) / unit) * unit


def _links(raster: Raster, sites: Sites) -> Sites:
    """Pairs of sites that an edge joins."""

    def joined(tails: Sites, heads: Sites) -> NDArray[np.bool_]:
        return raster.is_clear(tails * raster.pitch, heads * raster.pitch)

    links = [np.stack([sites, sites + way], axis=1)[joined(sites, sites + way)] for way in _AHEAD]
    # No edge runs due north, so a passage too narrow to zigzag in gets a vertex between two lanes.
    stuck = sites
    for side in ((1, 1), (-1, 1)):
        stuck = stuck[~(joined(stuck, stuck + side) & joined(stuck + side, np.add(stuck, (0, 2))))]
    stuck = stuck[joined(stuck, np.add(stuck, (0, 2)))]
    links += [np.stack([np.add(stuck, (0, k)), np.add(stuck, (0, k + 1))], axis=1) for k in (0, 1)]
    return np.concatenate(links)


def lattice_shares(raster: Raster) -> tuple[Sites, Floats]:
    """The site and the probability of each patch, which takes from each cell by the area that they share."""
    size, masses, middles = raster.pitch / _PATCHES, np.nan_to_num(raster.values), []
    low, high = _bounds(raster)
    for axis in (0, 1):
        borders = np.arange(low[axis] * _PATCHES[axis], high[axis] * _PATCHES[axis] + 1) * size[axis]
        middles.append(borders[1:] - size[axis] / 2)
        in_cells = (borders - raster.corner_offset[axis]) / raster.cell_lengths[axis]
        running = np.pad(masses.cumsum(axis=1), ((0, 0), (1, 0)))
        masses = np.diff([np.interp(in_cells, np.arange(len(line)), line) for line in running]).T
    rows, columns = np.nonzero(masses > 1e-12 * masses.max())
    patches = np.column_stack([middles[0][columns], middles[1][rows]])
    return owning_sites(raster, patches), masses[rows, columns]


def _open_neighbours(raster: Raster, sites: Sites, patches: Floats) -> Sites:
    """For patches whose own centre is closed, the nearest with a clear way to them, if there is one."""
    for corner in ((1, 1), (-1, -1), (1, -1), (-1, 1)):  # the middle of a patch may be closed too
        moved = patches + 0.4999 * raster.pitch / _PATCHES * corner
        patches = np.where((raster.is_open(patches) | ~raster.is_open(moved))[:, None], patches, moved)
    chosen, least = sites.copy(), np.full(len(sites), np.inf)
    for way in _AROUND:
        centres = (sites + way) * raster.pitch
        apart = np.hypot(*(centres - patches).T)
        nearer = (apart < least) & raster.is_clear(patches, centres)
        chosen[nearer], least[nearer] = sites[nearer] + way, apart[nearer]
    return chosen
