"""Run every method against independent optima on random instances, for as long as you say.

    python benchmarks/differential_test.py MINUTES [--seed FIRST]

Each fault is printed with its seed; `0 --seed SEED` repeats its trials. The exit status is 1 if any was
found. The trials are those of tests/solvers/test_differential.py, with larger sizes too.
"""

import argparse
import logging
import sys
import time
from collections import Counter
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from differential import instances, trials


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("minutes", type=float)
    parser.add_argument("--seed", type=int, default=int(time.time()), help="the first trial's")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # every method gets every option, and would say which it ignores
    deadline, tally, faults = time.monotonic() + 60 * arguments.minutes, Counter[tuple[str, str, str]](), 0
    for seed in count(arguments.seed):
        one_way = trials.draw(seed, variants=instances.DIRECTED_VARIANTS)
        team = trials.draw(seed, variants=instances.TEAM_VARIANTS)
        for trial in (trials.draw(seed, larger=True), trials.draw_constrained(seed), one_way, team):
            for fault in trials.carry_out(trial, tally=tally):
                faults += 1
                print(fault, flush=True)
        if time.monotonic() >= deadline:
            break
    answers, proofs = (sum(n for (*_, what), n in tally.items() if what == w) for w in ("answered", "proved"))
    print(f"seeds {arguments.seed} to {seed}: {answers:,} answers, {proofs:,} proofs, {faults} faults")
    print("never ran to an answer or a proof:", ", ".join(trials.idle_methods(tally)) or "none")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
