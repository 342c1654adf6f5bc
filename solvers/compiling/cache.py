"""Compiled code on disk, one file for each kernel, fingerprint, signature and processor.

numba's own cache watches only the kernel's file, and ignores a folder that it cannot write to. Here a
file's name says all that went into it, so it cannot be stale, and processes share no index.
"""

import atexit
import hashlib
import logging
import os
import pickle
import shutil
import tempfile
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, serialize, sigutils
from numba.misc.appdirs import user_cache_dir

from snowbound.solvers.compiling.fingerprint import describe_type, digest

NOWHERE_TO_KEEP = (
    "compiled code cannot be kept, since no cache folder is writable; set NUMBA_CACHE_DIR to one"
)
_BESIDE_THE_CODE = Path(__file__).parent / "__pycache__"
_SECONDS_TO_KEEP_OTHER_VERSIONS = 30 * 24 * 3600


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def folders() -> list[Path]:
    """Where code is looked for. A read-only install may hold some from when it was built."""
    usual = [_BESIDE_THE_CODE, Path(user_cache_dir("snowbound", False))]
    if not (chosen := os.environ.get("NUMBA_CACHE_DIR")):
        return usual
    own = Path(chosen).absolute() / "snowbound"
    return [own] if _is_writable(own) else [own, *usual]


def lasting_folder() -> Path | None:
    return next(filter(_is_writable, folders()), None)


@cache
def folder_to_write() -> Path | None:
    """Failing a lasting folder, one that goes with this process."""
    if folder := lasting_folder():
        return folder
    logging.getLogger("snowbound").warning(NOWHERE_TO_KEEP)
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="snowbound-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        folders().append(folder)
    return folder


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks of its cache. A file that cannot be read or written is a miss."""

    def __init__(self, name: str, fingerprint: str, processor: object) -> None:
        self.name, self.fingerprint, self._processor = name, fingerprint, processor

    def file_name(self, signature: Sequence[Any]) -> str:
        variant = digest(self._processor, *map(describe_type, sigutils.normalize_signature(signature)[0]))
        return f"{self.name}-{self.fingerprint}-{variant}.nbc"

    def read(self, signature: Sequence[Any]) -> bytes | None:
        name = self.file_name(signature)
        for folder in folders():
            with suppress(OSError):
                checksum, _, code = (folder / name).read_bytes().partition(b"\n")
                if checksum == _checksum(code):  # damaged machine code would crash the process
                    return code
        return None

    def load_overload(self, sig: Sequence[Any], target_context: Any) -> Any:
        target_context.refresh()
        code = self.read(sig)
        return None if code is None else compiler.CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Sequence[Any], data: Any) -> None:
        if data.library.has_dynamic_globals or (folder := folder_to_write()) is None:
            return
        code, draft = serialize.dumps(data._reduce()), folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(code) + b"\n" + code)
                draft.replace(folder / self.file_name(sig))
            finally:
                draft.unlink(missing_ok=True)
            self._forget_old_versions(folder)

    def _forget_old_versions(self, folder: Path) -> None:
        for path in folder.glob(f"{self.name}-*.nbc"):
            age = time.time() - path.stat().st_mtime
            if self.fingerprint not in path.name and age > _SECONDS_TO_KEEP_OTHER_VERSIONS:
                path.unlink()


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(code).hexdigest().encode()
