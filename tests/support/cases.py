"""Small instances whose optima a separate brute-force program found."""

import csv
from fractions import Fraction
from functools import cache
from pathlib import Path

import snowbound

FOLDER = Path(__file__).parents[1] / "cases"

with open(FOLDER / "optima.csv") as table:
    OPTIMA = {row["case"]: Fraction(row["exact"]) if row["exact"] else None for row in csv.DictReader(table)}
"""None stands for infeasible."""

AWKWARD = {"tiny-probabilities", "tiny-lengths", "huge-lengths", "quota-missed-by-a-hair"}


def path(name):
    return FOLDER / f"{name}.json"


@cache
def load(name):
    return snowbound.load(path(name))


def of_family(family):
    return [name for name in OPTIMA if load(name).family == family]


with open(FOLDER / "constrained" / "optima.csv") as table:
    CONSTRAINED = {f"constrained/{row['case']}": Fraction(row["exact"]) for row in csv.DictReader(table)}
