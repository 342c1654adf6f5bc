"""SAREnv's 15 maps: the probability within half a sweep width of the routes. 45 minutes."""

from collections.abc import Iterator
from statistics import fmean

from common import Row, public, published

import snowbound

SWEEP_WIDTH = 66.274
# Searchers, the range of each in metres, and the mean to reach.
TEAMS = ((1, 25_000, 0.075), (1, 100_000, 0.206), (5, 20_000, 0.200))


def maps(seconds: float = 60) -> Iterator[Row]:
    for searchers, metres, target in TEAMS:
        swept: dict[str, list[float]] = {"auto": [], "spiral": [], "lawnmower": []}
        excess = 0.0
        for row in published("sar.csv"):
            problem = snowbound.load(
                public(row["file"]),
                start=f"{row['start_x']},{row['start_y']}",
                sweep_width=SWEEP_WIDTH,
                searchers=searchers,
                max_length=metres,
            )
            for method, chances in swept.items():
                result = snowbound.solve(problem, method, time_limit=seconds)
                chances.append(result.details["p_swept"])
                excess = max(excess, abs((result.p_success or 0) / chances[-1] - 1))
        team = f"{searchers} × {metres // 1000} km"
        means = ", ".join(f"`{method}` {fmean(chances):.4f}" for method, chances in swept.items())
        yield f"{team}, mean swept", f"{target:.3f}", means
        below = sum(ours < spiral for ours, spiral in zip(swept["auto"], swept["spiral"], strict=True))
        yield f"{team}, maps with `auto` below `spiral`", "0", str(below)
        yield f"{team}, `p_success` against `p_swept`", "3%", f"{excess:.1%} at most"
