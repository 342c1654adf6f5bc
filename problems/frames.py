"""Tables as pandas frames. pandas is optional, and loads only when a frame is asked for."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(rows: Iterable[Sequence[object]], columns: Sequence[str]) -> "DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "to_frame needs pandas; run 'pip install pandas', or install snowbound with its [pandas] extra"
        ) from None
    return pandas.DataFrame(list(rows), columns=list(columns))
