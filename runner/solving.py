"""`load`, `save`, `solve`, `formulate` and `export`."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from snowbound.data.bundled import example_names, example_path
from snowbound.formats.documents.instance_json import write_instance
from snowbound.formats.files import write_atomically
from snowbound.formats.loading import read_instance
from snowbound.formats.options import ReadOptions
from snowbound.formulations.base import Formulation
from snowbound.formulations.export import CP_SAT_SUFFIXES, model_file
from snowbound.problems.errors import InputError, NotApplicable, suggestion
from snowbound.problems.problem import Problem
from snowbound.runner.execution import Progress, execute
from snowbound.runner.result import Result
from snowbound.runner.workers import pyomo_alone
from snowbound.solvers.backends.catalogue import require_known
from snowbound.solvers.method import resolve
from snowbound.solvers.models import solve_users_model
from snowbound.solvers.options import Options
from snowbound.solvers.registry import METHODS, find_method
from snowbound.solvers.run import Run

Source: TypeAlias = str | os.PathLike[str]
Settings = TypeVar("Settings", Options, ReadOptions)


def settings(kind: type[Settings], given: Mapping[str, Any]) -> Settings:
    known = [field.name for field in fields(kind)]
    for name in given:
        if name not in known:
            raise InputError(f"{name}: there is no such option; {suggestion(name, known)}")
    return kind(**given)


def open_instance(source: Source, options: ReadOptions) -> Problem:
    path = Path(source)
    if not os.path.exists(path) and str(source) in example_names():
        path = example_path(str(source))
    elif not os.path.exists(path) and not path.suffix and len(path.parts) < 2:
        raise InputError(f"{source}: no such file or bundled example; {suggestion(source, example_names())}")
    return read_instance(path, options)


def load(source: Source, **options: Any) -> Problem:
    """Read an instance from a file, or by a bundled example's name. Options are the command line's."""
    return open_instance(source, settings(ReadOptions, options))


def save(problem: Problem, path: Source) -> None:
    """Write an instance in the JSON format."""
    write_instance(as_problem(problem), Path(path))


def as_problem(instance: Problem | Source) -> Problem:
    if isinstance(instance, str | os.PathLike):
        return load(instance)
    if not isinstance(instance, Problem):
        raise InputError(
            f"instance: a {type(instance).__name__} is not one; build a problem, such as Repairman"
        )
    return instance


def run_method(problem: Problem, method: str, options: Options, progress: Progress | None = None) -> Result:
    found = find_method(problem, method)
    require_known(options.solver)
    if options.max_walk is not None and problem.family != "ctp":
        raise InputError(f"max_walk: it caps a ctp policy, and this is {problem.kind}; leave it out")
    return execute(found, Run(problem, options), progress)


def solve(instance: Problem | Formulation | Source, method: str = "auto", **options: Any) -> Result:
    """Solve an instance by one method, or solve a model from `formulate` as it now stands.

    Options are the command line's, such as `solver`, `time_limit`, `seed` and `epsilon`. At the
    time limit, and at Ctrl-C, the result holds the best that was found. Any thread may call this.
    """
    chosen = settings(Options, options)
    if not isinstance(instance, Formulation):
        return run_method(as_problem(instance), method, chosen)
    if method not in ("auto", instance.method):
        raise InputError(f"method: this model is {instance.method!r}, not {method!r}; leave the method out")
    if chosen.max_walk is not None:
        raise InputError("max_walk: this model is already built; pass max_walk to formulate")
    require_known(chosen.solver)
    run = Run(instance.problem, chosen)
    run.restricted = instance.restricted
    found = find_method(instance.problem, instance.method)
    return execute(found, run, work=lambda: solve_users_model(instance, run))


def formulate(instance: Problem | Source, method: str | None = None, **options: Any) -> Formulation:
    """Build the whole model, with nothing eliminated. The default is the problem's Pyomo MIP."""
    problem = as_problem(instance)
    models = {found.name: found.formulation for found in METHODS[problem.family] if found.formulation}
    method = method or ("mip" if "mip" in models else "decision-tree")
    if method not in models:
        raise InputError(
            f"method: {method!r} is not a model of {problem.kind}; choose from {', '.join(models)}"
        )
    with pyomo_alone():
        try:
            formulation: Formulation = resolve(models[method])(problem, settings(Options, options))
        except NotApplicable as refusal:
            raise InputError(f"{problem.name}: {method}: {refusal}") from None
        formulation.seal()
    return formulation


def export(
    instance: Problem | Formulation | Source, path: Source, method: str | None = None, **options: Any
) -> str | None:
    """Write a model as .lp or .mps, or a CP-SAT one as .pb or .pbtxt.

    Returns None if the file is complete by itself, and otherwise what it lacks; the file says so too.
    """
    suffix = Path(path).suffix.lower()
    if not isinstance(instance, Formulation):
        instance = formulate(instance, method or ("cp-sat" if suffix in CP_SAT_SUFFIXES else None), **options)
    with pyomo_alone():
        untouched = not any(instance.changes())
        instance.complete()
        if untouched:
            instance.seal()
        write_atomically(Path(path), model_file(instance, suffix))
    return instance.relaxation
