"""`load`, `save`, `solve`, `formulate` and `export`."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import NDArray

from snowbound.data.bundled import example_names, example_path, map_names
from snowbound.formats.documents.instance_json import write_instance
from snowbound.formats.files import write_atomically
from snowbound.formats.loading import read_array, read_graph, read_instance
from snowbound.formats.options import ReadOptions
from snowbound.formulations.base import Formulation, PyomoFormulation
from snowbound.formulations.export import CP_SAT_SUFFIXES, model_file
from snowbound.problems.errors import InputError, NotApplicable, RefusedOption, suggestion
from snowbound.problems.network import Vertex
from snowbound.problems.problem import Problem
from snowbound.runner.execution import Progress, execute
from snowbound.runner.keywords import (
    ReadKeywords,
    SolveKeywords,
    configured,
    settings,
    spelled_out,
    warn_of_ignored,
    warn_of_unused,
)
from snowbound.runner.keywords import Source as Source
from snowbound.runner.result import Result
from snowbound.runner.sortie import read_searched
from snowbound.runner.workers import pyomo_alone
from snowbound.solvers.backends.catalogue import require_known
from snowbound.solvers.method import CP_SAT_OPTIONS, SOLVER_OPTIONS, Method, MethodLike, resolve
from snowbound.solvers.models import solve_users_model
from snowbound.solvers.options import Options
from snowbound.solvers.registry import METHODS, find_method
from snowbound.solvers.row_duals import relax_users_model
from snowbound.solvers.run import Run

if TYPE_CHECKING:
    import networkx as nx


def open_instance(source: Source, options: ReadOptions) -> Problem:
    path = Path(source)
    if not os.path.exists(path) and str(source) in [*example_names(), *map_names()]:
        path = example_path(str(source))
    elif not os.path.exists(path) and not path.suffix and len(path.parts) < 2:
        raise InputError(f"{source}: no such file or bundled example; {suggestion(source, example_names())}")
    return read_searched(read_instance, path, options)


@spelled_out(ReadOptions)
def load(
    source: "Source | nx.Graph[Vertex] | NDArray[np.generic]", **options: Unpack[ReadKeywords]
) -> Problem:
    """Read an instance.

    Parameters
    ----------
    source
        A file, a bundled example's name, or a networkx graph, whose attributes are read as a file's columns.
        A numpy array is a probability map, with north at the top.
    **options
        What the source leaves unsaid, or what overrides it, such as `problem`, `start` and `probabilities`.
        They are the command line's flags for reading, with `_` for `-`.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.load("rounds").kind
    'trp'
    >>> import networkx as nx
    >>> road = nx.Graph([("a", "b", {"length": 2}), ("b", "c", {"length": 3})])
    >>> sb.solve(sb.load(road, problem="trp", start="a")).value
    7.0
    """
    reading = settings(ReadOptions, options)
    if isinstance(source, str | os.PathLike):
        return open_instance(source, reading)
    if isinstance(source, np.ndarray):
        return read_searched(read_array, source, reading)
    import networkx

    if not isinstance(source, networkx.Graph):
        raise InputError(
            f"source: a {type(source).__name__} cannot be loaded; give a file, an example's name or a "
            "networkx graph, or build a problem, such as Repairman"
        )
    return read_searched(read_graph, source, reading)


def save(problem: Problem, path: Source) -> None:
    """Write an instance in the JSON format.

    Parameters
    ----------
    problem
        The instance.
    path
        The file, which is replaced if it exists.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.save(sb.load("rounds"), "copy.json")
    >>> sb.load("copy.json").kind
    'trp'
    """
    write_instance(as_problem(problem), Path(path))


def as_problem(instance: Problem | Source) -> Problem:
    if isinstance(instance, str | os.PathLike):
        return load(instance)
    if not isinstance(instance, Problem):
        raise InputError(
            f"instance: a {type(instance).__name__} is not one; build a problem, such as Repairman"
        )
    return instance


def run_method(
    problem: Problem, method: MethodLike, options: Options, progress: Progress | None = None
) -> Result:
    found = find_method(problem, method)
    require_known(options.solver)
    if options.max_walk is not None and problem.family != "ctp":
        raise InputError(f"max_walk: it caps a ctp policy, and this is {problem.kind}; leave it out")
    return execute(found, Run(problem, options), progress)


def method_of(model: Formulation, asked: MethodLike = "auto") -> Method:
    """The method in whose name a user's model is solved."""
    if asked == "lp":
        if not isinstance(model, PyomoFormulation):
            raise InputError("method: a CP-SAT model has no LP relaxation or duals; formulate 'mip' for them")
        return replace(find_method(model.problem, "lp"), uses=SOLVER_OPTIONS)
    if asked not in ("auto", model.method):
        raise InputError(
            f"method: this model is {model.method!r}, not {asked!r}; leave the method out, "
            "or give 'lp' for its relaxation"
        )
    method = find_method(model.problem, model.method)
    solving = SOLVER_OPTIONS if method.backend == "pyomo" else CP_SAT_OPTIONS
    return replace(method, uses=(*solving, "unreduced", "warm_start", "initial"))


def run_model(
    model: Formulation, method: Method, options: Options, progress: Progress | None = None
) -> Result:
    if options.max_walk is not None:
        raise RefusedOption("max_walk: this model is already built; pass max_walk to formulate")
    require_known(options.solver)
    run = Run(model.problem, options)
    run.restricted = model.restricted

    def work() -> None:
        if method.bound_only and isinstance(model, PyomoFormulation):
            relax_users_model(model, run)
        else:
            solve_users_model(model, run)

    return replace(execute(method, run, progress, work), own_model=True)


@spelled_out(Options, own_options=True)
def solve(
    instance: Problem | Formulation | Source, method: MethodLike = "auto", **options: Unpack[SolveKeywords]
) -> Result:
    """Solve an instance by one method, or solve a model from `formulate` as it now stands.

    At the time limit, and at Ctrl-C, the result holds the best that was found. Any thread may call this.

    Parameters
    ----------
    instance
        A problem, a file, a bundled example's name, or a formulation.
    method
        A name from `snowbound list`, a `Method`, a function `(problem, run)`, or "package.module:function".
        For a Pyomo formulation, "lp" solves its relaxation and gives each row's dual.
    **options
        The fields of `Options`, and the method's own. One that the method does not use draws a warning.

    Examples
    --------
    >>> import snowbound as sb
    >>> result = sb.solve("rounds", "dp", time_limit=10)
    >>> result.status, result.value
    ('optimal', 727.0)
    """
    if isinstance(instance, Formulation):
        chosen, found = settings(Options, options), method_of(instance, method)
        warn_of_unused(chosen.changed(), [found])
        return run_model(instance, found, chosen)
    problem = as_problem(instance)
    found = configured(find_method(problem, method), options)
    chosen = settings(Options, options, besides=found.options)
    warn_of_unused(chosen.changed(), [found])
    return run_method(problem, found, chosen)


@spelled_out(Options)
def formulate(
    instance: Problem | Source, method: str | None = None, **options: Unpack[SolveKeywords]
) -> Formulation:
    """Build the whole model, with nothing eliminated, to read or to extend and then pass to `solve`.

    Parameters
    ----------
    instance
        A problem, a file or a bundled example's name.
    method
        The name of a model, such as "mip", "cp-sat" or "staged". By default, the problem's first Pyomo MIP.
    **options
        The fields of `Options`. Only `max_walk` shapes a model; give the others to `solve`.

    Examples
    --------
    >>> import snowbound as sb
    >>> formulation = sb.formulate("rounds")
    >>> formulation.method, formulation.model.cost.is_minimizing()
    ('mip', True)
    """
    problem, chosen = as_problem(instance), settings(Options, options)
    models = {found.name: found for found in METHODS[problem.family] if found.formulation}
    method = method or next(name for name, found in models.items() if found.backend == "pyomo")
    if not isinstance(method, str) or method not in models:
        raise InputError(
            f"method: {method!r} is not a model of {problem.kind}; choose from {', '.join(models)}"
        )
    _warn_unless_shaping(chosen, ["max_walk"] if models[method].obeys_max_walk else ())
    with pyomo_alone():
        try:
            models[method].require_fit(problem)
            formulation: Formulation = resolve(models[method].formulation or "")(problem, chosen)
        except NotApplicable as refusal:
            raise InputError(f"{problem.name}: {method}: {refusal}") from None
        formulation.seal()
    return formulation


def _warn_unless_shaping(options: Options, shaping: Collection[str]) -> None:
    warn_of_ignored([name for name in options.changed() if name not in shaping], "building this model")


@spelled_out(Options)
def export(
    instance: Problem | Formulation | Source,
    path: Source,
    method: str | None = None,
    **options: Unpack[SolveKeywords],
) -> str | None:
    """Write a model for a solver to read by itself.

    Parameters
    ----------
    instance
        A problem, a file, a bundled example's name, or a formulation.
    path
        A file that ends in .lp or .mps, or for a CP-SAT model in .pb or .pbtxt.
    method
        The name of the model. By default, the suffix decides.
    **options
        As for `formulate`.

    Returns
    -------
    str or None
        None if the file is complete by itself, and otherwise what it lacks. The file says so too.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.export("rounds", "rounds.lp") is None
    True
    """
    suffix = Path(path).suffix.lower()
    if isinstance(instance, Formulation):
        _warn_unless_shaping(settings(Options, options), ())
    else:
        instance = formulate(instance, method or ("cp-sat" if suffix in CP_SAT_SUFFIXES else None), **options)
    with pyomo_alone():
        untouched = not any(instance.changes())
        instance.complete()
        if untouched:
            instance.seal()
        write_atomically(Path(path), model_file(instance, suffix))
    return instance.relaxation
