"""Measure the tables of docs/benchmarks.md, and print them as Markdown.

    python benchmarks/run.py [SECTION…] [--only NAME] [--peer "COMMAND {file} {seed}"]

SNOWBOUND_BENCHMARKS must name the folder of public instances. Run nothing else meanwhile.
"""

import argparse
import multiprocessing
import os
import resource
import sys
from collections.abc import Callable, Iterator

import bounds
import changed_models
import changed_tours
import cities
import constraints
import ctp
import limits
import maps
import orderings
import orienteering
import teams
import tours
from common import Row

import certificates
from snowbound.runner import cli


def sections(arguments: argparse.Namespace) -> dict[str, Callable[[], Iterator[Row]]]:
    return {
        "models": orderings.models,
        "changed-models": changed_models.orderings,
        "proofs": orderings.proofs,
        "large-proofs": lambda: orderings.large_proofs(arguments.only),
        "local-search": lambda: orderings.local_search(arguments.peer),
        "bounds": lambda: bounds.repairman_bounds(arguments.only),
        "searches": orderings.searches,
        "concatenation": orderings.concatenation,
        "constrained-proofs": constraints.proofs,
        "constrained-orders": constraints.first_orders,
        "tours": tours.proofs,
        "large-tour-proofs": orienteering.proofs,
        "large-tours": lambda: orienteering.large(arguments.only, arguments.seconds),
        "tour-race": lambda: orienteering.race(arguments.peer),
        "changed-tours": changed_tours.by_hand,
        "constrained-tours": changed_tours.built_in,
        "primal-dual": tours.primal_dual,
        "team-orienteering": teams.orienteering,
        "team-grid": teams.grid,
        "ctp-exact": ctp.exact,
        "ctp-policies": lambda: ctp.policies(arguments.weathers),
        "ctp-bounds": ctp.sampled_bounds,
        "cities": cities.rows,
        "maps": maps.maps,
        **certificates.sections(arguments.only),
        "limits": limits.overruns,
    }


def measure(name: str, arguments: argparse.Namespace) -> None:
    print(f"\n## {name}\n\n| work | target | measured |\n|---|---|---|", flush=True)
    for row in sections(arguments)[name]():
        print("| " + " | ".join(row) + " |", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"| peak memory | 8 GB | {peak / 1e9:.2f} GB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--peer", help="a solver whose last line holds its value, then its seconds")
    parser.add_argument("--weathers", type=int, default=1000, help="for each roadmap's policies")
    parser.add_argument("--seconds", type=float, default=60, help="for each instance of large-tours")
    parser.add_argument("--only", default="", help="only the instances whose names match this pattern")
    arguments = parser.parse_args()
    known = list(sections(arguments))
    if not set(arguments.sections) <= set(known):
        parser.error(f"choose sections from {', '.join(known)}")
    if not os.path.isdir(os.environ.get("SNOWBOUND_BENCHMARKS", "")):
        parser.error("set SNOWBOUND_BENCHMARKS to the folder of public instances")
    # A process for each section, so that its peak memory is its own.
    context = multiprocessing.get_context("spawn")
    jobs = [
        (cli.run, (["compile"],)),
        *((measure, (name, arguments)) for name in arguments.sections or known),
    ]
    for target, inputs in jobs:
        process = context.Process(target=target, args=inputs)
        process.start()
        process.join()


if __name__ == "__main__":
    main()
