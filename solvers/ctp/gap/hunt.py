"""Hunting for trees with a large adaptivity gap: evolution over shapes, and within a shape over numbers."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.states import TooManyStates
from snowbound.solvers.ctp.gap.trees import Shape, TreeGap, Twig, tree_problem
from snowbound.solvers.kernel import Floats

_MOST_UNCERTAIN = 10
_BATCH, _ELITE = 64, 8
_GENERATIONS = 60
_REACH = np.log(999)
"""Genes are logarithms, of lengths and of odds, within this of 0."""
_NO_GAP = 1 + 1e-9


class _Find(NamedTuple):
    gap: float
    shape: Shape
    genes: Floats


def _numbers(genes: Floats) -> Floats:
    numbers = np.exp(genes)
    numbers[:, 1:] /= 1 + numbers[:, 1:]
    return numbers


class _Hunt:
    def __init__(self, vertices: int, on_failure: str, seed: int, check: Callable[[], None]) -> None:
        self.most, self.on_failure, self.check = vertices - 2, on_failure, check
        self.rng = np.random.default_rng(seed)
        self.finds: dict[Shape, _Find] = {}

    def _twig(self, position: int) -> Twig:
        return Twig(int(self.rng.integers(-1, position)), self.rng.random() < 0.4, self.rng.random() < 0.5)

    def _vary(self, find: _Find) -> tuple[list[Twig], Floats]:
        """Add a leaf, split an edge, drop a vertex, or change one twig."""
        rng, twigs, genes = self.rng, list(find.shape), find.genes
        i, kind = int(rng.integers(len(twigs))), rng.integers(6)
        if kind < 2:
            twigs.append(self._twig(len(twigs)) if kind else twigs[i])
            genes = np.vstack([genes, genes[i]])
        elif kind == 2:
            upper = self._twig(0)._replace(parent=twigs[i].parent)
            twigs = [t._replace(parent=t.parent + (t.parent >= i)) for t in twigs]
            twigs[i : i + 1] = upper, twigs[i]._replace(parent=i)
            genes = np.insert(genes, i, [genes[i, 0] - 2, 1, -2], axis=0)
        elif kind == 3:
            gone = twigs.pop(i).parent
            twigs = [t._replace(parent=gone if t.parent == i else t.parent - (t.parent > i)) for t in twigs]
            genes = np.delete(genes, i, axis=0)
        else:
            twigs[i] = (
                self._twig(i) if kind == 4 else twigs[i]._replace(is_uncertain=not twigs[i].is_uncertain)
            )
        return twigs, genes

    def _propose(self) -> tuple[Shape, Floats | None]:
        ranked = sorted(self.finds.values(), key=lambda find: -find.gap)
        genes = None
        if ranked and self.rng.random() < (0.5 if len(ranked) < 12 else 0.85):
            twigs, genes = self._vary(ranked[min(len(ranked), self.rng.geometric(0.25)) - 1])
        else:
            twigs = [self._twig(i) for i in range(min(self.most, int(self.rng.integers(3, 6))))]
        parents = {twig.parent for twig in twigs}
        return tuple(t._replace(has_exit=t.has_exit or i not in parents) for i, t in enumerate(twigs)), genes

    def _evolve(self, gap: TreeGap, genes: Floats | None) -> _Find:
        """The best few breed by differences and by noise of mixed sizes, since peaks are sharp ridges."""
        rng, size = self.rng, (len(gap.shape), 3, _BATCH)
        elite, gaps = np.zeros((*size[:2], 0)), np.zeros(0)
        record = max((find.gap for find in self.finds.values()), default=1.0)
        for generation in range(4 * _GENERATIONS):
            self.check()
            if generation < 6 or gaps[0] < _NO_GAP:
                young = rng.normal(size=size) * (1.7 if genes is None else rng.uniform(0, 1.5, _BATCH))
                young += 0 if genes is None else genes[:, :, None]
            else:
                base, plus, minus = (elite[:, :, rng.integers(len(gaps), size=_BATCH)] for _ in range(3))
                noise = (
                    rng.normal(size=size) * (rng.random(size) < 0.4) * np.exp(rng.uniform(-4.5, 0.5, _BATCH))
                )
                young = base + rng.uniform(0, 1.5, _BATCH) * (plus - minus) + noise
            young = young.clip(-_REACH, _REACH)
            elite, gaps = np.concatenate([elite, young], axis=2), np.concatenate([gaps, gap(_numbers(young))])
            best = np.argsort(-gaps, kind="stable")[: 2 * _ELITE]
            elite, gaps = elite[:, :, best], gaps[best]
            # The longer a shape has run, the nearer to the record it must be to go on.
            if generation >= 15 and gaps[0] < _NO_GAP + (record - 1) * min(
                0.97, (generation - 15) / _GENERATIONS
            ):
                break
        return _Find(float(gaps[0]), gap.shape, elite[:, :, 0])

    def step(self) -> _Find | None:
        shape, genes = self._propose()
        if 2 < len(shape) <= self.most and sum(t.is_uncertain + t.has_exit for t in shape) <= _MOST_UNCERTAIN:
            with suppress(TooManyStates):
                find = self._evolve(TreeGap(shape, self.on_failure, self.check), genes)
                if find.gap > (self.finds[shape].gap if shape in self.finds else _NO_GAP):
                    self.finds[shape] = find
                    return find
        return None


def promising_trees(
    vertices: int, on_failure: str, seed: int, check: Callable[[], None]
) -> Iterator[CanadianTraveler]:
    """Trees of ever larger gap, in floating point and before rounding, until `check` raises."""
    hunt, record = _Hunt(vertices, on_failure, seed, check), 1.0
    while True:
        check()
        if (find := hunt.step()) and find.gap > record * (1 + 1e-5):
            record, numbers = find.gap, _numbers(find.genes)
            numbers[:, 0] *= 10_000 / numbers[:, 0].max()
            rounded = [(round(length), round(up, 3), round(out, 3)) for length, up, out in numbers.tolist()]
            yield tree_problem(find.shape, rounded, on_failure)
