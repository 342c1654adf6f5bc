"""The one place where files are opened, decoded and written."""

import codecs
import gzip
import json
import logging
import os
import re
import shutil
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

import numpy as np

from snowbound.formats import limits
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import MAX_DIGITS

log = logging.getLogger("snowbound.formats")

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_OPEN_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+\\?')
_LONG_NUMBER = re.compile(rf"(?<![0-9])[0-9]{{{MAX_DIGITS + 1}}}")


class FileError(InputError):
    """An error whose message already begins with its file."""


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Begin each `InputError` raised inside with this file's name, unless it names another."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(" ".join(f"{path}: {error}".splitlines())) from None


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    with naming(path):
        try:
            with open(path, "rb") as stream:
                limits.require_at_most(os.fstat(stream.fileno()).st_size, limits.MAX_BYTES, "bytes")
                return _bounded(
                    gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == b"\x1f\x8b" else stream
                )
        except FileNotFoundError:
            raise InputError("no such file; check the name and the folder") from None
        except IsADirectoryError:
            raise InputError("this is a folder; name a file in it") from None
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError("the gzip archive is damaged or cut short; fetch it again") from None
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}") from None


def _bounded(stream: BinaryIO | gzip.GzipFile) -> bytes:
    content = bytearray()
    while block := stream.read(1 << 22):
        content += block
        limits.require_at_most(len(content), limits.MAX_BYTES, "bytes")
    return bytes(content)


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, with "\\n" for every line end. `encoding` is for files that are not Unicode."""
    return decode(read_bytes(path), path, encoding)


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    with naming(path):
        name = _encoding_of(content, path, encoding)
        try:
            text = content.decode(name)
        except LookupError:
            raise InputError(f"{name!r} is not an encoding; use one such as cp1252 or shift_jis") from None
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"line {line}: it is not {name} text; save it as UTF-8, or pass --encoding"
            ) from None
        # DOS ends a file with Ctrl-Z, and joined files carry a byte-order mark in the middle.
        text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise InputError("the file is empty")
        return text


def _encoding_of(content: bytes, path: Path, fallback: str | None) -> str:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:1000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in content.rstrip(b"\0"):
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise InputError(f"line {line}: it holds a NUL byte, so this is not text; save it as UTF-8 or xlsx")
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        if fallback:
            return fallback
        if declared := _DECLARED.match(content):
            return declared[1].decode()
        # A file that is UTF-8 in part is damaged, and a code page would garble the sound part.
        if content.decode("utf-8", "ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            log.warning("%s: line %d is not UTF-8; read as Windows-1252 (see --encoding)", path, line)
            return "cp1252"
    return "utf-8"


def read_json(path: Path, encoding: str | None = None) -> Any:
    """A JSON file, with each number as an `int` or a `Decimal`. Repeated keys are refused."""
    with naming(path):
        return parse_json(read_text(path, encoding))


def parse_json(text: str) -> Any:
    bare = _JSON_STRING.sub("", text)
    codes = np.frombuffer(re.sub(r"[^][{}]+", "", bare).encode(), dtype=np.uint8)
    limits.require_at_most(len(codes) // 2, 2 * limits.MAX_EDGES, "lists and objects")
    steps = np.where((codes == ord("[")) | (codes == ord("{")), np.int8(1), np.int8(-1))
    depths = np.cumsum(steps, dtype=np.int32)
    if depths.max(initial=0) > limits.MAX_NESTING:
        raise InputError(f"brackets are nested more than {limits.MAX_NESTING} deep, which is the limit")
    if _LONG_NUMBER.search(bare):
        raise InputError(f"a number has more than {MAX_DIGITS} digits; round it")
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object)
    except InvalidOperation:
        raise InputError("a number is outside 1e-300 to 1e100 in size; use other units") from None
    except RecursionError:
        raise InputError("brackets are nested too deeply") from None
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_json_fault(error)}") from None


def _json_fault(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or _OPEN_STRING.fullmatch(rest):
        return "the JSON ends too early; is the file cut short?"
    if re.match(r",\s*[]}]", rest) or (before.endswith(",") and rest[0] in "]}"):
        return "JSON allows no comma before a closing bracket; remove it"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments; remove this one"
    if rest[0] in "'‘’“”":
        return f'JSON needs straight double quotes ("), not {rest[0]}'
    return f"not valid JSON at {rest[:20]!r} ({error.msg.lower().removesuffix(' at')})"


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r:.60} appears twice in one object; keep one")
    return mapping


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a whole file or leave the old one as it was. Text is written as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (FileNotFoundError, NotADirectoryError):
        raise FileError(f"{path}: the folder {Path(path).parent} does not exist; create it first") from None
    except IsADirectoryError:
        raise FileError(f"{path}: this is a folder; name a file in it") from None
    except OSError as error:
        raise FileError(f"{path}: it cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    partial = target.with_name(f".{uuid4().hex}.partial")
    try:
        with open(partial, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        os.replace(partial, target)
    finally:
        with suppress(OSError):
            partial.unlink()
