"""A sweep's results file: JSON, one run a line, with a single writer that only appends."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal, TypeAlias

import locket  # type: ignore[import-untyped]

from snowbound.formats.files import write_atomically
from snowbound.problems.errors import InputError
from snowbound.runner.result import Result
from snowbound.runner.sweeps.plan import PlannedRun

FORMAT = 1
Record: TypeAlias = dict[str, Any]
Outcome: TypeAlias = Literal["finished", "crashed", "overran"]

_OPENING = b'{"format": %d, "run": "' % FORMAT
_NEEDED = {"run", "outcome", "status", "seconds", "value", "exact_value", "bound", "reason"}


def as_record(run: PlannedRun, result: Result, outcome: Outcome = "finished") -> Record:
    options = run.changed_options
    if options.get("time_limit") == float("inf"):
        options["time_limit"] = None  # JSON has no infinity
    return {
        "format": FORMAT,
        "run": run.key,
        "label": run.label,
        "seed": run.options.seed,
        "options": options,
        "outcome": outcome,
        **result.to_dict(),
        "instance": run.instance.name,
    }


def has_failed(record: Record) -> bool:
    return record["outcome"] != "finished" or (record["reason"] or "").startswith("failed")


class Log:
    """`records` holds the file's runs by key."""

    def __init__(self, file: BinaryIO, records: dict[str, Record]) -> None:
        self._file = file
        self.records = records

    def add(self, record: Record) -> None:
        if record["run"] not in self.records:
            self._file.write(_line(record))
            self._file.flush()
            os.fsync(self._file.fileno())
            self.records[record["run"]] = record


def _line(record: Record) -> bytes:
    return json.dumps(record, default=str).encode() + b"\n"


def read_records(path: Path) -> dict[str, Record]:
    """What the file holds so far. This is safe while a sweep writes to it."""
    try:
        return _parse(path, path.read_bytes())[0]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; run the sweep first, or name its --results") from None


def _parse(path: Path, content: bytes) -> tuple[dict[str, Record], int]:
    """The records, and the length of `content` without a last line that a kill or a power cut tore."""
    records: dict[str, Record] = {}
    lines = content.split(b"\n")
    for number, line in enumerate(lines, start=1):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict) and record.keys() >= _NEEDED and record.get("format") == FORMAT:
            records.setdefault(record["run"], record)
        elif number == len(lines) and _OPENING.startswith(line.rstrip(b"\0")[: len(_OPENING)]):
            return records, len(content) - len(line)
        elif line.strip():
            raise InputError(
                f"{path}, line {number}: it is not a sweep's result in format {FORMAT}; "
                "delete the line, or name another file with --results"
            )
    return records, len(content)


@contextmanager
def open_log(path: Path, retry: frozenset[str] = frozenset()) -> Iterator[Log]:
    """Take the file for this process alone, and drop the failed runs whose keys are in `retry`."""
    real = path.resolve()
    with ExitStack() as stack:
        try:
            # The system releases the lock when its holder dies, so none is ever stale.
            stack.enter_context(locket.lock_file(str(real.with_name(f".{real.name}.lock")), timeout=0))
            content = real.read_bytes() if real.exists() else b""
            records, whole = _parse(path, content)
            kept = {key: r for key, r in records.items() if not (key in retry and has_failed(r))}
            if len(kept) < len(records) or whole < len(content) or content[-1:] not in (b"", b"\n"):
                write_atomically(real, b"".join(map(_line, kept.values())))
            file = stack.enter_context(open(real, "ab"))
        except locket.LockError:
            raise InputError(
                f"{path}: another sweep is writing to it; wait for it, or name another with --results"
            ) from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; name another file with --results") from None
        yield Log(file, kept)
