"""Results as data frames."""

from __future__ import annotations

from typing import Any

from masolang.errors import MasoError


class Tabular:
    def _columns(self) -> dict[str, list[Any]]:
        raise NotImplementedError

    def to_pandas(self) -> Any:
        """The rows as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise MasoError("`to_pandas` needs pandas", "run `pip install pandas`, or use `to_polars`") from None
        return pandas.DataFrame(self._columns())

    def to_polars(self) -> Any:
        """The rows as a Polars DataFrame."""
        import polars

        return polars.DataFrame(self._columns(), strict=False)
