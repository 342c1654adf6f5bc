"""Instances whose names mean something to HTML, LaTeX, mathtext or a spreadsheet."""

from itertools import pairwise

from snowbound import CanadianTraveler, Network, PrizeCollectingTour, Repairman

NAMES = ["$x$", "<b>", "=1+1", "a_b%", r"$\frac{$", "|*[`&#~^", "\x1b[2J"]
_NETWORK = Network.from_edges((u, v, 2) for u, v in pairwise([*NAMES, NAMES[0]]))


def ordering(name="<script>$y$"):
    return Repairman(_NETWORK, NAMES[0], name=name)


def tour():
    return PrizeCollectingTour(_NETWORK, NAMES[0], dict.fromkeys(NAMES, 3), name=r"$\oops$")


def traveler():
    return CanadianTraveler(_NETWORK, NAMES[0], NAMES[3], p_open=0.5, name=r"$\oops$")
