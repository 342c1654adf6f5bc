"""How much a file may hold. Past these limits a reader refuses before it allocates."""

from snowbound.problems.distances import MAX_SITES
from snowbound.problems.errors import InputError

MAX_BYTES = 300_000_000
MAX_VERTICES = 1_000_000
MAX_EDGES = 3_000_000
MAX_CELLS = 60_000_000
MAX_MATRIX_VERTICES = MAX_SITES
MAX_NESTING = 500


def require_at_most(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"more than {limit:,} {things}, which is the limit; use a part of the instance")
