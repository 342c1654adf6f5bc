"""What a finished compiled search leaves for the writer of a certificate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class SearchTrace(NamedTuple):
    """The search's graph, without its numbers. The fields are those of `search_nodes.NODE` and `ARC`."""

    vertices: list[str]
    """The name of each of the search's places."""
    edges: list[str]
    """The id of each uncertain edge."""
    root: int
    edge: NDArray[np.int8]
    first: NDArray[np.int32]
    arcs: NDArray[np.int8]
    node: NDArray[np.int32]
    target: NDArray[np.int8]
