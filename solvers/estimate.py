"""What simulation says of a policy. The fields are those of a result."""

from typing import NamedTuple


class Estimate(NamedTuple):
    """A policy's value as simulated. `std_error` is that of `value`."""

    value: float
    std_error: float
    p_success: float
    conditional_value: float
