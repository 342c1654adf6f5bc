"""What a sweep found: ratios to the best value, and performance profiles (Dolan and Moré, 2002)."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import fmean, geometric_mean, median
from typing import Any

from snowbound.problems.problem import Problem
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.text import plain, table, with_error
from snowbound.runner.result import Result
from snowbound.runner.sweeps.log import Record, has_failed
from snowbound.runner.sweeps.plan import Plan, PlannedRun

VALUE_FACTORS = (1, 1.01, 1.05, 1.25, 2)
TIME_FACTORS = (1, 2, 10, 100, math.inf)
_LEAST_SECONDS = 0.01
"""Shorter times count as this, since their ratios are noise."""
_MAX_NOTES = 12


@dataclass
class Tally:
    """One method's runs. Each ratio list has an entry for every run, infinite where it fell short."""

    label: str
    counts: Counter[str] = field(default_factory=Counter)
    seconds: list[float] = field(default_factory=list)
    value_ratios: list[float] = field(default_factory=list)
    """Its value over the best that any run found on the instance."""
    ratio_errors: list[float | None] = field(default_factory=list)
    """The standard error of each value ratio that rests on a simulation."""
    time_ratios: list[float] = field(default_factory=list)
    """Its time to a proof over the fastest, on the same instance and seed."""

    @property
    def simulated(self) -> int:
        return sum(error is not None for error in self.ratio_errors)

    def to_dict(self) -> dict[str, Any]:
        finite = [ratio for ratio in self.value_ratios if ratio < math.inf]
        mean = (geometric_mean(finite) if all(finite) else 0.0) if finite else None
        errors = [
            (ratio, error)
            for ratio, error in zip(self.value_ratios, self.ratio_errors, strict=False)
            if error is not None and 0 < ratio < math.inf
        ]
        spread = math.hypot(*(error / ratio for ratio, error in errors))
        return {
            "label": self.label,
            "runs": len(self.value_ratios),
            **{name: self.counts[name] for name in ("solved", "proved", "failed", "skipped")},
            "simulated": self.simulated,
            "mean_ratio": mean,
            "mean_ratio_std_error": mean * spread / len(finite) if mean and errors else None,
            "worst_ratio": max(finite, default=None),
            "worst_ratio_std_error": dict(errors).get(max(finite, default=0)),
            "median_seconds": median(self.seconds) if self.seconds else None,
            "value_profile": {f"{f:g}": share_within(self.value_ratios, f) for f in VALUE_FACTORS},
            "time_profile": {f"{f:g}": share_within(self.time_ratios, f) for f in TIME_FACTORS},
        }


def share_within(ratios: list[float], factor: float) -> float:
    return fmean(ratio < math.inf and ratio <= factor * (1 + 1e-9) for ratio in ratios)


@dataclass
class Summary:
    planned: int
    tallies: dict[str, Tally] = field(default_factory=dict)
    instances: int = 0
    settled: int = 0
    """The instances on which some run proved an optimum, or that there is no solution."""
    reasons: Counter[str] = field(default_factory=Counter)
    disagreements: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        rows = [tally.to_dict() for tally in self.tallies.values()]
        heading = (
            f"{sum(row['runs'] for row in rows):,} of {self.planned:,} runs; "
            f"the best value is proved on {self.settled:,} of {self.instances:,} instances"
        )
        notes = [
            f"{reason} ({count} {'run' if count == 1 else 'runs'})"
            for reason, count in self.reasons.most_common(_MAX_NOTES)
        ]
        if len(self.reasons) > _MAX_NOTES:
            notes.append("… (the results file has every reason)")
        notes += [
            f"{row['label']}: {row['simulated']:,} of {row['runs']:,} ratios rest on simulated values, "
            "and the profile does not allow for their errors"
            for row in rows
            if row["simulated"]
        ]
        notes += [f"DISAGREEMENT: {clash}" for clash in self.disagreements]
        parts = [heading]
        if rows:
            parts += [
                _totals(rows),
                _profile(rows, "value_profile", "Runs with a value within this factor of the best:"),
                _profile(rows, "time_profile", "Runs with a proof within this factor of the fastest's time:"),
            ]
        return "\n\n".join(filter(None, [*parts, "\n".join(map(plain, notes))]))


def _totals(rows: list[dict[str, Any]]) -> str:
    styles = dict.fromkeys(("runs", "solved", "proved", "failed", "skipped"), "d")
    styles |= {"mean_ratio": ".4f", "worst_ratio": ".4f", "median_seconds": ".2f"}
    header = [name.replace("_", " ") for name in styles]

    def cell(row: dict[str, Any], name: str) -> str:
        text = "" if row[name] is None else format(row[name], styles[name])
        return with_error(text, row.get(f"{name}_std_error"))

    cells = [[row["label"], *(cell(row, name) for name in styles)] for row in rows]
    return table(["method", *header], cells, header)


def _profile(rows: list[dict[str, Any]], name: str, title: str) -> str:
    header = ["any" if factor == "inf" else f"×{factor}" for factor in rows[0][name]]
    cells = [[row["label"], *(f"{share:.0%}" for share in row[name].values())] for row in rows]
    return f"{title}\n{table(['method', *header], cells, header)}"


def summarize(plan: Plan, records: Mapping[str, Record]) -> Summary:
    """Records that the plan does not ask for, as after a change of options, are left out."""
    summary = Summary(len(plan.runs))
    by_instance: dict[str, list[tuple[PlannedRun, Record]]] = defaultdict(list)
    for key, run in plan.runs.items():
        if key in records:
            by_instance[run.instance.digest].append((run, records[key]))
    for runs in by_instance.values():
        _add_instance(summary, runs)
    return summary


def _is_proof(record: Record) -> bool:
    return record["status"] in ("optimal", "infeasible")


def _add_instance(summary: Summary, runs: list[tuple[PlannedRun, Record]]) -> None:
    instance = runs[0][0].instance
    problem = instance.unpack()
    comparison = Comparison(problem, tuple(_as_result(problem, run, record) for run, record in runs))
    summary.instances += 1
    summary.settled += any(_is_proof(record) and not record.get("restricted") for _, record in runs)
    summary.disagreements += [
        f"{instance.name}: {clash}" for clash in dict.fromkeys(comparison.disagreements)
    ]
    # A simulated value can lie below the optimum, so it is the reference only where no other is.
    exact = [result.value for result in comparison if result.exact_value is not None]
    values = exact or [result.value for result in comparison]
    best = min((value for value in values if value is not None), default=None)
    reference = None if exact else next((record for _, record in runs if record["value"] == best), None)
    fastest: dict[int, float] = defaultdict(lambda: math.inf)
    for run, record in runs:
        if _is_proof(record):
            fastest[run.options.seed] = min(fastest[run.options.seed], max(record["seconds"], _LEAST_SECONDS))
    for run, record in runs:
        tally = summary.tallies.setdefault(run.label, Tally(run.label))
        skipped, seconds = record["status"] == "skipped", max(record["seconds"], _LEAST_SECONDS)
        solved = record["value"] is not None or record["status"] == "infeasible"
        tally.counts.update(
            solved=solved, proved=_is_proof(record), failed=has_failed(record), skipped=skipped
        )
        tally.value_ratios.append(_ratio(record["value"], best) if solved else math.inf)
        tally.ratio_errors.append(_ratio_error(record, best, reference))
        tally.time_ratios.append(seconds / fastest[run.options.seed] if _is_proof(record) else math.inf)
        if not skipped:
            tally.seconds.append(record["seconds"])
        if skipped or has_failed(record):
            summary.reasons[f"{run.label} {'skipped: ' * skipped}{record['reason']}"] += 1


def _ratio(value: float | None, best: float | None) -> float:
    if value == best:
        return 1.0
    return value / best if value is not None and best else math.inf


def _ratio_error(record: Record, best: float | None, reference: Record | None) -> float | None:
    """`reference` gave `best` by simulation. Its error counts as independent, which errs on the safe side."""
    if record.get("std_error") is None or not best:
        return None
    if reference is None or reference is record:
        return float(record["std_error"] / best)
    return math.hypot(record["std_error"], (reference.get("std_error") or 0) * record["value"] / best) / best


def _as_result(problem: Problem, run: PlannedRun, record: Record) -> Result:
    """Enough of a result to check it against the others."""
    return Result(
        problem,
        run.label,
        record["status"],
        value=record["value"],
        exact_value=None if record["exact_value"] is None else Fraction(record["value"]),
        bound=record["bound"],
        restricted=record.get("restricted", False),
        restricted_bound=record.get("restricted_bound"),
    )
