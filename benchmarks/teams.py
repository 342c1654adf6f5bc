"""Team search: Chao's team orienteering instances, and a large grid."""

from collections.abc import Iterator

import numpy as np
from common import Row, public, published, warm

import snowbound


def orienteering(seconds: float = 30, threads: int | None = None) -> Iterator[Row]:
    warm("team-search", "local-search")
    gaps, excesses = {}, []
    for row in published("team_orienteering.csv"):
        problem, optimum = snowbound.load(public(row["file"])), int(row["score"])
        assert isinstance(problem, snowbound.TeamSearch)
        result = snowbound.solve(problem, "local-search", time_limit=seconds, threads=threads)
        assert result.value is not None
        assert result.bound is not None
        score, ceiling = problem.total - result.value, problem.total - result.bound
        assert score <= optimum <= ceiling, f"{result!r} is at odds with the published {optimum}"
        gaps[row["file"]] = 1 - score / optimum
        excesses.append(ceiling / optimum - 1)
    worst = max(gaps, key=gaps.__getitem__)
    yield (
        f"`local-search` on {len(gaps)} of Chao's instances, {seconds:g} s each",
        "mean gap under 0.3%",
        f"{np.mean([*gaps.values()]):.2%}; {sum(not gap for gap in gaps.values())} at the optimum; "
        f"worst {worst}, {gaps[worst]:.2%}",
    )
    yield "its bound on the score", "valid", f"{np.mean(excesses):.0%} above the optimum, on average"


def hills(side: int) -> snowbound.TeamSearch:
    """A square grid with eight hills of probability, and three searchers in the middle."""
    rng, cells = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    x, y = np.divmod(cells.ravel(), side)
    peaks = zip(rng.uniform(0, side, (8, 2)), rng.uniform(0.02, 0.08, 8) * side, strict=True)
    height = sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * spread**2)) for (a, b), spread in peaks)
    edges = [
        (u, v, 1)
        for tails, heads in ((cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:]))
        for u, v in zip(tails.ravel().tolist(), heads.ravel().tolist(), strict=True)
    ]
    return snowbound.TeamSearch(
        snowbound.Network.from_edges(edges),
        int(cells[side // 2, side // 2]),
        weights=dict(enumerate(np.ceil(1000 * height).astype(int).tolist())),
        searchers=[snowbound.Searcher(5 * side)] * 3,
        detection=0.8,
    )


def grid(seconds: float = 30) -> Iterator[Row]:
    warm("team-search", "local-search")
    problem = hills(317)
    for method in ("greedy", "local-search"):
        result = snowbound.solve(problem, method, time_limit=seconds)
        assert result.value is not None
        assert result.bound is not None
        found, ceiling = 1 - result.value / problem.total, 1 - result.bound / problem.total
        yield (
            f"`{method}` on a grid of {len(problem.network):,} vertices, three searchers, detection 0.8",
            f"a plan and a bound in {seconds:g} s",
            f"finds {found:.4f} of at most {ceiling:.4f}, in {result.seconds:.1f} s",
        )
