"""Whatever a certificate holds, the checker gives a verdict, and never a false one."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import snowbound as sb
from snowbound.certificates.certificate import Certificate, Cut, Multipliers
from snowbound.certificates.checker import check
from snowbound.certificates.content import fingerprint
from snowbound.problems.network import Network
from snowbound.problems.set_functions import Additive

NAN = float("nan")
TOUR = sb.PrizeCollectingTour(Network.from_edges([("s", "a", 1)]), "s", Additive({"a": 5}))
PROOF = Certificate(fingerprint(TOUR), Fraction(2), Fraction(2), ("s", "a", "s"), states={(0, 2): 2})


def test_the_sound_proof():
    assert check(TOUR, PROOF).proved == "optimal"
    assert check(TOUR, replace(PROOF, states={(0, 2): np.int64(2)})).proved == "optimal"


@pytest.mark.parametrize(
    "damage",
    [
        {"multipliers": Multipliers(orders=((Fraction(1), (1,)), (Fraction(-1), (1,))))},
        {"multipliers": Multipliers(orders=((NAN, (1,)),))},
        {"multipliers": Multipliers(prices={1: NAN})},
        {"multipliers": Multipliers(cuts=(Cut(2, {1: float("inf")}),))},
        {"multipliers": None},
        {"states": {(0, 2): NAN}, "bound": Fraction(100)},
        {"states": {(0, 2): 100, (1, 0): NAN}, "bound": Fraction(100)},
        {"states": [1]},
        {"bound": NAN},
        {"value": "2"},
        {"walk": 3},
        {"cases": 0.5},
    ],
    ids=str,
)
def test_damage_is_rejected(damage):
    assert not check(TOUR, replace(PROOF, **damage))
