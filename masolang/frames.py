"""Results as data frames."""

from __future__ import annotations

from typing import Any

from masolang.errors import MasoError

Columns = dict[str, list[Any]]


def pandas_frame(columns: Columns) -> Any:
    try:
        import pandas
    except ImportError:
        raise MasoError("`to_pandas` needs pandas", "run `pip install pandas`, or use `to_polars`") from None
    return pandas.DataFrame(columns)


def polars_frame(columns: Columns) -> Any:
    import polars

    return polars.DataFrame(columns, strict=False)
