"""A sweep's TOML file, checked and spread out into runs. docs/sweeps.md describes the format."""

import glob
import hashlib
import json
import pickle
import tomllib
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from inspect import signature
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from snowbound.data.bundled import example_names, example_path, map_names
from snowbound.data.generators import generate
from snowbound.formats.files import naming, read_text
from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.problem import Family, Problem
from snowbound.runner.keywords import own_names, settings, warn_of_unused
from snowbound.runner.solving import open_instance
from snowbound.solvers.backends.catalogue import require_known
from snowbound.solvers.method import Method
from snowbound.solvers.options import DEFAULTS, Options
from snowbound.solvers.registry import any_method, default_methods, every_method, fitting_method, plugins

FORMAT = 1
MAX_RUNS = 1_000_000
_KEYS = ("format", "instances", "generators", "methods", "solvers", "seeds", "options", "grace")


@dataclass(frozen=True)
class Instance:
    """A problem by value. `digest` is the same for as long as its files and read options are."""

    name: str
    kind: str
    family: Family
    digest: str
    packed: bytes

    @classmethod
    def of(cls, problem: Problem, digest: str, name: str | None = None) -> "Instance":
        packed = zlib.compress(pickle.dumps(problem), 1)
        return cls(name or problem.name, problem.kind, problem.family, digest, packed)

    def unpack(self) -> Problem:
        problem: Problem = pickle.loads(zlib.decompress(self.packed))
        return problem


@dataclass(frozen=True)
class PlannedRun:
    """`label` tells the method, its solver and its own options from the others of the sweep."""

    instance: Instance
    method: str
    label: str
    options: Options
    own_options: tuple[tuple[str, object], ...] = ()
    """The values that were given for options of the method's own."""
    first_name: str | None = None
    """Of a method that was renamed. The key uses it, so that stored results still count."""
    folder: Path = Path()
    """Where the module of a "module:function" is sought, if it is not installed."""

    @property
    def changed_options(self) -> dict[str, Any]:
        return self.options.changed() | dict(self.own_options)

    @property
    def key(self) -> str:
        """The run's identity. It does not depend on what else the sweep holds, so a sweep can grow."""
        return _digest(self.instance.digest, self.first_name or self.method, self.changed_options)


class _Entry(NamedTuple):
    """One of `methods`. `given` holds the options of its own table."""

    name: str
    method: Method
    given: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    runs: Mapping[str, PlannedRun]
    """By key, an instance's runs together."""
    grace: float = 10.0


def read_plan(path: Path, show: Callable[[str], None] = lambda text: None) -> Plan:
    """Check everything, each instance included, so that no mistake comes to light hours later."""
    text = read_text(path)
    with naming(path):
        table = _parse_toml(text)
        _require_keys(table, _KEYS)
        if table.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: {table['format']!r} is not known to this release; write {FORMAT}")
        grace = table.get("grace", Plan.grace)
        if type(grace) not in (int, float) or not grace > 0:
            raise InputError(f"grace: {grace!r} is not allowed; it must be a number of seconds above 0")
        folder = path.parent.resolve()
        entries = [_entry(entry, folder) for entry in _listed(table, "methods", (str, dict))]
        own = own_names([entry.method for entry in entries] or plugins())
        with _within("options"):
            shared = {"threads": 1, **_as_table(table.get("options", {}))}
            usual = _options(shared, own)
        solvers = _listed(table, "solvers", (str,)) or [usual.solver]
        for solver in solvers:
            require_known(solver)
        seeds = _seeds(table)
        unseeded: list[PlannedRun] = []
        running: dict[int | None, list[Method]] = defaultdict(list)  # by entry, and all under None
        for instance in _instances(table, path.parent, show):
            for position, entry in enumerate(entries or _usual_entries(instance)):
                given = {**shared, **entry.given}
                run = _planned(instance, entry, given, _options(given, own), folder)
                method = fitting_method(instance.kind, instance.family, entry.name, folder)
                if method is not None:
                    running[position].append(method)
                    running[None].append(method)
                if method is None or method.backend != "pyomo":
                    unseeded.append(run)
                    continue
                for solver in solvers if run.options.solver == usual.solver else [run.options.solver]:
                    on_solver = replace(run.options, solver=solver)
                    unseeded.append(replace(run, label=f"{run.label} on {solver}", options=on_solver))
        warn_of_unused(usual.changed(), running[None])
        for position, entry in enumerate(entries):
            warn_of_unused(entry.given, running[position])
        if len(unseeded) * len(seeds) > MAX_RUNS:
            raise InputError(f"it has more than {MAX_RUNS:,} runs; split it")
        runs = [replace(run, options=replace(run.options, seed=seed)) for run in unseeded for seed in seeds]
    return Plan({run.key: run for run in runs}, grace)


@contextmanager
def _within(where: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}") from None


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def _require_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key in _KEYS and key not in known:
            raise InputError(f"{key}: it belongs to the whole sweep; move it above the first [table]")
        if key not in known:
            raise InputError(f"{key}: there is no such key; {suggestion(key, known)}")


def _as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{value!r:.40} is not a table; write {{key = value}}")
    return dict(value)


def _listed(table: Mapping[str, Any], key: str, kinds: tuple[type, ...]) -> list[Any]:
    """A list's entries. A single one needs no brackets."""
    value = table.get(key, [])
    entries = value if isinstance(value, list) else [value]
    if key in table and not entries:
        raise InputError(f"{key}: the list is empty; add to it or leave it out")
    for entry in entries:
        if type(entry) not in kinds:
            names = {str: "a name in quotes", dict: "a table", int: "a whole number"}
            raise InputError(
                f"{key}: {entry!r:.40} does not fit; write {' or '.join(map(names.__getitem__, kinds))}"
            )
    return entries


def _seeds(table: Mapping[str, Any]) -> list[int]:
    seeds = _listed(table, "seeds", (int,)) or [0]
    if not isinstance(table.get("seeds"), int):
        return seeds
    if not 1 <= seeds[0] <= MAX_RUNS:
        raise InputError(f"seeds: {seeds[0]} is not a count from 1 to {MAX_RUNS:,}; write [7] for the seed 7")
    return list(range(seeds[0]))


def _options(given: Mapping[str, Any], own: Collection[str]) -> Options:
    """The methods' `own` options are allowed, and left out."""
    if "seed" in given:
        raise InputError("seed: the sweep varies it; write seeds = […] at the top of the file")
    if "initial" in given:
        raise InputError("initial: a solution suits one instance, and a sweep has many; use solve or compare")
    _require_keys(given, [*DEFAULTS, *own])
    with _within("solver_options"):
        _as_table(given.get("solver_options", {}))
    _require_switches(Options, given)
    for solver in _listed(given, "solver", (str,)):
        if solver != given["solver"]:
            raise InputError("solver: it takes one name; write solvers = […] at the top of the file")
        require_known(solver)
    return settings(Options, given, own)


def _require_switches(kind: type[Options | ReadOptions], given: Mapping[str, Any]) -> None:
    """The text "false" would count as true."""
    for field in fields(kind):
        if field.type is bool and not isinstance(given.get(field.name, False), bool):
            raise InputError(
                f"{field.name}: {given[field.name]!r} is not a switch; write true or false, bare"
            )


def _entry(entry: str | dict[str, Any], folder: Path) -> _Entry:
    with _within("methods"):
        given: dict[str, Any] = {"method": entry} if isinstance(entry, str) else dict(entry)
        name = given.pop("method", None)
        if name is None:
            raise InputError('a table needs its method; write {method = "fptas", epsilon = 0.1}')
        method = any_method(name, folder) if isinstance(name, str) else None
        if method is None:
            known = dict.fromkeys(each.name for each in every_method())
            raise InputError(f"{name!r} is unknown; {suggestion(name, known)}")
        _options(given, method.options)
        return _Entry(name, method, given)


def _usual_entries(instance: Instance) -> list[_Entry]:
    return [_Entry(method.name, method, {}) for method in default_methods(instance.kind, instance.family)]


def _planned(
    instance: Instance, entry: _Entry, given: Mapping[str, Any], options: Options, folder: Path
) -> PlannedRun:
    label = " ".join([entry.name, *(f"{key}={value}" for key, value in entry.given.items())])
    own = tuple((name, given[name]) for name in entry.method.options if name in given)
    first_name = next(iter(entry.method.aliases), None)
    return PlannedRun(instance, entry.name, label, options, own, first_name, folder)


def _instances(table: Mapping[str, Any], folder: Path, show: Callable[[str], None]) -> list[Instance]:
    found: dict[str, tuple[Instance, str]] = {}
    for key, kinds, read in (("instances", (str, dict), _files), ("generators", (dict,), _generated)):
        for position, entry in enumerate(_listed(table, key, kinds), start=1):
            with _within(f"{key}, entry {position}"):
                for instance, origin in read(entry, folder):
                    found.setdefault(instance.digest, (instance, origin))
                    show(f"reading instances: {len(found)}")
    if not found:
        raise InputError('it has no instances; add instances = ["rescue"], or a [[generators]] table')
    uses = Counter(instance.name for instance, _ in found.values())
    return [each if uses[each.name] == 1 else replace(each, name=origin) for each, origin in found.values()]


def _origin(source: str, given: Mapping[str, Any]) -> str:
    """What to call an instance whose own name another one has too."""
    return " ".join([source, *(f"{key}={value}" for key, value in given.items())])


def _files(entry: str | dict[str, Any], folder: Path) -> Iterator[tuple[Instance, str]]:
    given: dict[str, Any] = {"path": entry} if isinstance(entry, str) else dict(entry)
    _require_keys(given, ["path", *(field.name for field in fields(ReadOptions))])
    pattern = given.pop("path", None)
    if not isinstance(pattern, str):
        raise InputError('it has no path; write {path = "roads.csv", start = "depot"}')
    _require_switches(ReadOptions, given)
    located, beside = dict(given), list[Path]()
    for field in fields(ReadOptions):
        value, repeats = given.get(field.name), field.metadata.get("repeats")
        names = value if repeats and isinstance(value, list) else [value]
        if "FILE" in (field.metadata.get("metavar") or "") and all(map(_names_file, names)):
            paths = [folder / str(name) for name in names]
            located[field.name] = list(map(str, paths)) if repeats else str(paths[0])
            beside += paths
    reading = settings(ReadOptions, located)
    for source, path in _matches(pattern, folder):
        problem = open_instance(path, reading)
        contents = [hashlib.sha256(each.read_bytes()).hexdigest() for each in (path, *sorted(beside))]
        yield Instance.of(problem, _digest(path.name, contents, given)), _origin(source, given)


def _names_file(value: object) -> bool:
    """Some options take a number or a file."""
    return isinstance(value, str) and bool(value.strip("0123456789.,/%eE+- "))


def _matches(pattern: str, folder: Path) -> list[tuple[str, Path]]:
    if (folder / pattern).is_file():
        return [(pattern, folder / pattern)]
    if pattern in (*example_names(), *map_names()):
        return [(pattern, example_path(pattern))]
    names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
    if matches := [(name, folder / name) for name in names if (folder / name).is_file()]:
        return matches
    raise InputError(
        f"{pattern!r} matches no file or bundled example; paths start from the sweep file's folder"
    )


def _generated(entry: dict[str, Any], folder: Path) -> Iterator[tuple[Instance, str]]:
    parameters = signature(generate).parameters
    _require_keys(entry, ["seeds" if name == "seed" else name for name in parameters])
    for name in ("problem", "vertices"):
        if name not in entry:
            raise InputError(
                f'it has no {name}; a generator needs at least problem = "trp" and vertices = 20'
            )
    axes = {name: _listed(entry, name, (str, int)) for name in entry} | {"seeds": _seeds(entry)}
    axes["seed"] = axes.pop("seeds")
    for values in product(*axes.values()):
        given: dict[str, Any] = dict(zip(axes, values, strict=True))
        problem = generate(**given)
        changed = {name: value for name, value in given.items() if value != parameters[name].default}
        unnamed = {name: changed[name] for name in ("on_failure",) if name in changed}
        yield Instance.of(problem, _digest(changed)), _origin(problem.name, unnamed)
