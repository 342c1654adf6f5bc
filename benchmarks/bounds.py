import re
from collections.abc import Iterator

from common import Row
from orderings import latencies, repairman, sized

import snowbound


def repairman_bounds(only: str = "") -> Iterator[Row]:
    targets = {name: "2%" for name in sized(120, 150) if name in latencies()}
    for name, target in (targets | {"kroA200": "", "pr439": "15%", "pr1002": "25%"}).items():
        if not re.search(only, name):
            continue
        result, best = snowbound.solve(repairman(name), time_limit=60), latencies()[name]
        below, above = 1 - (result.bound or 0) / best, (result.value or 0) / best - 1
        assert below >= 0, f"the bound on {name} passes a published value"
        yield (
            f"{name}: bound in 60 s, below the best known",
            target,
            f"{below:.1%}; order {above:+.2%}",
        )
