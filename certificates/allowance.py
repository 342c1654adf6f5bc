"""The most work and memory that the checker gives to a certificate."""

from collections.abc import Callable

from snowbound.certificates.certificate import Rejected

MOST_OPERATIONS = 10**12
"""An operation is one step of arithmetic on one entry of an array."""
MOST_BYTES = 4 * 2**30


class Allowance:
    """Ask it before the work is done, so that a short certificate cannot demand an enormous check."""

    def __init__(self, tick: Callable[[], None] = lambda: None) -> None:
        self.tick = tick
        """It may raise, to abandon the work."""
        self.spent = 0

    def spend(self, operations: int) -> None:
        self.tick()
        self.spent += operations
        if self.spent > MOST_OPERATIONS:
            raise Rejected(f"checking it takes more than {MOST_OPERATIONS:,} operations, which is the limit")

    def hold(self, size: int) -> None:
        """So many bytes are about to be in use at once. Calls do not add up."""
        self.tick()
        if size > MOST_BYTES:
            raise Rejected(f"checking it takes more than {MOST_BYTES // 2**30} GB, which is the limit")
