"""The core, the finer levels and the choice of memories, on instances that `dp` can check."""

import numpy as np
import pytest

import snowbound as sb
from snowbound.solvers.orderings import relaxation
from snowbound.solvers.orderings.core import Core
from snowbound.solvers.orderings.cycles import forbidding
from snowbound.solvers.orderings.greedy import first_answer


def spy(monkeypatch, owner, name):
    """A list that gathers what this method returns."""
    returned, method = [], getattr(owner, name)

    def noting(*arguments):
        returned.append(method(*arguments))
        return returned[-1]

    monkeypatch.setattr(owner, name, noting)
    return returned


@pytest.mark.parametrize("share", [2, 30])
@pytest.mark.parametrize("kind", ["trp", "gsp", "multi-gsp"])
def test_prices_from_a_core_prove_no_more_than_the_optimum(kind, share, monkeypatch):
    for name, value in {"_WHOLE_ARCS": 0, "_COLD_BURSTS": 0, "_CORE_SHARE": share, "_BURST": 5}.items():
        monkeypatch.setattr(relaxation, name, value)
    cores, problem = spy(monkeypatch, Core, "widen"), sb.generate(kind, 10, seed=share)
    optimum, run = sb.solve(problem, "dp").value, sb.Run(problem, sb.Options())
    relaxed = relaxation.Relaxation(first_answer(problem, run))
    whole = relaxed.arcs
    for _ in relaxed.tighten():
        assert relaxed.bound <= optimum
    assert len(cores[0].heads) < whole
    assert relaxed.close(10_000)
    assert run.value == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["gsp", "multi-gsp"])
def test_a_search_that_goes_on_to_finer_levels_is_certified(kind, seed, monkeypatch):
    monkeypatch.setattr(relaxation, "_INTERPRETED_ARCS", 1)
    monkeypatch.setattr(relaxation.Relaxation, "rounding_share", lambda _: 1)
    monkeypatch.setattr(relaxation, "_FINEST", 6)
    finer, problem = spy(monkeypatch, relaxation.Relaxation, "finer"), sb.generate(kind, 11, seed=seed)
    close = relaxation.Relaxation.close
    monkeypatch.setattr(relaxation.Relaxation, "close", lambda *arguments: any(finer) and close(*arguments))
    result = sb.solve(problem, "search", warm_start=False)
    assert any(finer)
    assert result.value == pytest.approx(sb.solve(problem, "dp").value)
    assert sb.verify(problem, sb.certify(result).certificate).proved == "optimal"


def test_the_heaviest_cycle_that_is_still_allowed_is_forbidden_first():
    remembers = np.eye(7, dtype=bool)
    remembers[2, 1] = True
    path = [0, 1, 2, 1, 3, 4, 3, 5, 6, 5]
    wanted = forbidding([(path, [9, 9, 9, 9, 1, 1, 1, 2, 2, 2])], remembers, 1)
    assert np.argwhere(wanted & ~remembers).tolist() == [[6, 5]]
