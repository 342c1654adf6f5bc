"""What a plan finds on the map itself: the probability within half a sweep width of its routes."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.raster import Floats, Raster
from snowbound.problems.raster_lattice import lattice_shares, owning_sites, site_keys
from snowbound.problems.team import TeamSearch, Walks

_SAMPLES_ACROSS = 16
"""Each cell is split until a swath is at least so many samples wide."""


class Swath:
    """Measures plans for one instance. A searcher who stays within sight of a spot looks at it once.

    Where the instance's probabilities are no longer the map's, as after a failed search, the map is rescaled
    hexagon by hexagon.
    """

    def __init__(self, problem: TeamSearch, raster: Raster) -> None:
        self._raster = raster
        self._split = np.ceil(_SAMPLES_ACROSS * raster.cell_lengths / raster.sweep_width)
        self._side = raster.cell_lengths / self._split
        self._keys = np.unique(keys := site_keys(raster.sites(problem.network.vertices)))
        rank = np.searchsorted(self._keys, keys)
        owners, masses = lattice_shares(raster)
        mapped = np.bincount(self._rank(owners), masses, len(keys))
        held, self._detection = np.zeros(len(keys)), np.ones(len(keys))
        for vertex, worth in problem.worth.items():
            held[rank[vertex]] = float(worth)
            self._detection[rank[vertex]] = float(problem.detection_at(vertex))
        self._factor = np.divide(held, mapped, out=np.zeros(len(keys)), where=mapped > 0)

    def _rank(self, sites: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.searchsorted(self._keys, site_keys(sites)).clip(max=len(self._keys) - 1)

    def chance(self, walks: Walks) -> float:
        raster = self._raster
        seen = np.concatenate([self._sightings(raster.offsets(walk)) for walk in walks])
        samples, looks = np.unique(seen, return_counts=True)
        offsets = (np.column_stack([samples.real, samples.imag]) + 0.5) * self._side + raster.corner_offset
        masses = np.nan_to_num(raster.value_at(offsets)) / self._split.prod()
        owners = self._rank(owning_sites(raster, offsets))
        return float((masses * self._factor[owners] * (1 - (1 - self._detection[owners]) ** looks)).sum())

    def _sightings(self, offsets: Floats) -> NDArray[np.complex128]:
        """Each sample as column + row × i, once for each time that it comes into sight."""
        reach = self._raster.sweep_width / 2
        found: list[NDArray[np.complex128]] = []
        for ends in pairwise([offsets[0], *offsets] - self._raster.corner_offset):
            low = np.floor((np.minimum(*ends) - reach) / self._side)
            high = np.ceil((np.maximum(*ends) + reach) / self._side)
            samples = (np.arange(low[0], high[0])[:, None] + 1j * np.arange(low[1], high[1])).ravel()
            x, y = (samples.real + 0.5) * self._side[0], (samples.imag + 0.5) * self._side[1]
            fresh = _squared_distances(x, y, *ends) <= reach**2
            if found:
                fresh &= (x - ends[0][0]) ** 2 + (y - ends[0][1]) ** 2 > reach**2
            found.append(samples[fresh])
        return np.concatenate(found)


def _squared_distances(x: Floats, y: Floats, tail: Floats, head: Floats) -> Floats:
    east, north = head - tail
    x, y = x - tail[0], y - tail[1]
    along = ((x * east + y * north) / (east**2 + north**2 or 1)).clip(0, 1)
    return np.asarray((x - along * east) ** 2 + (y - along * north) ** 2)
