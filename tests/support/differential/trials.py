"""One trial: an instance, settings, every method of its family, and what is wrong with their answers."""

import random
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import snowbound as sb
from differential import constrained, instances, oracle, paths
from snowbound.runner.certification import certify_together, certifying_failed
from snowbound.solvers.registry import METHODS

TOLERANCE = Fraction(1, 10**9)
AMPLE_SECONDS = 120
PROOF_SECONDS = 3
# Real sizes on both sides of the thresholds at 11, 17, 21 and 23 sites.
LARGER_SIZES = (11, 12, 13, 17, 18, 19, 21, 22, 23, 24)


@dataclass
class Trial:
    seed: int
    variant: str
    problem: object
    options: dict
    constants: dict = field(default_factory=dict)
    compiled: bool | None = None
    must_prove: bool = True
    """Whether every exact method has the time, the room and the digits for a proof."""

    def __str__(self):
        settings = f"{self.options}, compiled={self.compiled}, {self.constants}"
        return f"seed {self.seed}: {self.variant}, {self.problem.network!r}, {settings}"


def _shape(seed, variant):
    """Some tours are directed. None leaves the choice to `instances`."""
    is_tour = "tsp" in variant or "orienteering" in variant
    return random.Random(f"shape {seed}").choice([None] * 6 + ["asymmetric", "streets"]) if is_tour else None


def draw(seed, larger=False, variants=instances.VARIANTS):
    """Consecutive seeds go through the variants in turn. `larger` allows sizes that take seconds."""
    rng = random.Random(seed)
    variant = variants[seed % len(variants)]
    is_small = variant.startswith(("ctp", "team"))  # their oracles are slow
    is_large = larger and not is_small and "callable" not in variant and rng.random() < 0.12
    size = rng.choice(LARGER_SIZES) if is_large else rng.choice([2, 3, 4, 5, 6, 7, 7, 8, 8, 9, 9])
    awkward, hurried, surrender = (rng.random() < chance for chance in (0.3, 0.12, 0.12))
    vertices = min(size, 7) if is_small else size
    problem = instances.instance(rng, variant, vertices, awkward, _shape(seed, variant))
    options = {
        "warm_start": rng.random() < 0.25,
        "unreduced": size < 8 and rng.random() < 0.25,
        "seed": rng.randrange(1000),
        "time_limit": 10 ** rng.uniform(-3.5, -1) if hurried else 3 if is_large or awkward else AMPLE_SECONDS,
    }
    if problem.family == "ctp":
        options |= {"runs": 30, "rollouts": 4}
    return Trial(
        seed,
        variant,
        problem,
        options,
        {} if is_large else paths.draw_constants(rng, problem, surrender),
        None if is_large else rng.choice([True, False, None]),
        must_prove=not (awkward or hurried or surrender or is_large),
    )


def draw_constrained(seed):
    """An ordering or a tour under constraints of every kind, which may leave it no solution."""
    rng = random.Random(seed)
    variants = [variant for variant in instances.VARIANTS if not variant.startswith("ctp")]
    # Orderings have fewer variants than tours, and more kinds of constraint.
    variants += [variant for variant in variants if "gsp" in variant or "trp" in variant]
    variant, size = (
        variants[seed % len(variants)],
        rng.choice([2, 3, 4, 5, 5, 6, 6, constrained.MOST_VERTICES]),
    )
    awkward = rng.random() < 0.15
    problem = instances.instance(rng, variant, size, awkward, _shape(seed, variant))
    problem = problem.with_constraints(constrained.draw(rng, problem))
    options = {
        "warm_start": rng.random() < 0.25,
        "unreduced": rng.random() < 0.25,
        "seed": rng.randrange(1000),
        "time_limit": 3 if awkward else AMPLE_SECONDS,
    }
    constants, compiled = paths.draw_constants(rng, problem, False), rng.choice([True, False, None])
    return Trial(seed, f"constrained {variant}", problem, options, constants, compiled, not awkward)


def carry_out(trial, methods=None, tally=None):
    """The faults found, in words. `tally` counts what each method achieved."""
    problem, tally = trial.problem, Counter() if tally is None else tally
    methods = METHODS[problem.family] if methods is None else methods
    with paths.diverted(trial.constants, trial.compiled):
        results = {method: sb.solve(problem, method.name, **trial.options) for method in methods}
        judged = certify_together(list(results.values()), min(trial.options["time_limit"], PROOF_SECONDS))
    # Beyond the oracle's reach, each method is held to the best solution of all the others.
    is_known = len(problem.network) <= oracle.MOST_VERTICES
    values = [result.exact_value for result in results.values() if result.exact_value is not None]
    best = constrained.optimum(problem) if is_known else min(values, default=None)
    faults = []
    for method, result in results.items():
        tally[problem.family, method.name, "answered"] += result.answered
        tally[problem.family, method.name, "proved"] += result.status == "optimal"
        found = [*_false_claims(result, best, is_known), *_shortfalls(trial, method, result)]
        faults += [f"{method.name} {fault} ({trial})" for fault in found]
    tally[problem.family, "certify", "proved"] += any(result.certified for result in judged)
    return faults + [f"certify {fault} ({trial})" for fault in _false_proofs(judged, best, is_known)]


def _false_proofs(results, best, is_known):
    yield from (result.reason for result in results if certifying_failed(result))
    proof = next((result.certificate for result in results if result.certificate), None)
    if proof is None:
        return
    if best is not None and (proof.bound is None or proof.bound > best):
        yield f"proves the bound {proof.bound}, but {best} exists"
    if is_known and proof.value is not None and (best is None or proof.value < best):
        yield f"beats the optimum {best} with {proof.value}"


def _false_claims(result, best, is_known):
    value, problem = result.exact_value, result.problem
    if result.status == "infeasible" and best is not None:
        yield f"calls it infeasible, but {float(best)} exists"
    if result.status == "infeasible" and problem.constraints and best is None:
        yield from constrained.conflict_faults(result)
    solution = result.stops if problem.constraints else result.walk or result.walks or result.policy
    if value is not None and value != problem.evaluate(solution):
        yield "reports a value that is not its solution's"
    if best is None:
        if value is not None:
            yield "solves an infeasible instance"
        return
    if value is not None and value < best:
        yield f"beats the optimum {float(best)} with {result.value}"
    if result.bound is not None and result.bound > best * (1 + TOLERANCE):
        yield f"claims the bound {result.bound}, but {float(best)} exists"
    if result.status == "optimal" and value - best > min(value * TOLERANCE, Fraction(1, 2)):
        yield f"calls {value} optimal, but {best} exists"
    if (
        is_known
        and result.guarantee
        and value
        and value > best * Fraction(result.guarantee) * (1 + TOLERANCE)
    ):
        yield f"breaks its guarantee of {result.guarantee}"
    if result.value is not None and value is None and result.std_error is None:
        yield "gives a sampled value with no error"


def _shortfalls(trial, method, result):
    reason = result.reason or ""
    # On awkward numbers a floating-point solver may fail, and say so. Our own code may not.
    if reason.startswith("failed") and (trial.must_prove or "Error" in reason or "exceeds" in reason):
        yield reason
    elif trial.must_prove and result.status != "skipped":
        if "fell_back_on_mip" in result.details:
            yield f"needs its fallback: {result.details['fell_back_on_mip']}"
        elif not result.answered and (method.exact or method.bound_only or not trial.problem.constraints):
            yield f"gives no answer: {reason}"
        elif method.exact and result.status not in ("optimal", "infeasible"):
            yield f"proves nothing: {result.value} over {result.bound}, {reason}"


def idle_methods(tally, methods=None):
    """The methods that never answered, or never proved although they are exact: they only ever declined."""
    return [
        f"{family} {method.name}"
        for family, listed in (METHODS if methods is None else methods).items()
        for method in listed
        if not tally[family, method.name, "proved" if method.exact else "answered"]
    ]
