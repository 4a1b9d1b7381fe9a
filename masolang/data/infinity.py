"""Forbidden entries: infinite values in a table that stays sparse."""

from __future__ import annotations

from typing import Any

import numpy as np

from masolang.data import arithmetic
from masolang.data.table import Table


def extended(operation: arithmetic.Operation) -> arithmetic.Operation:
    """The operation by IEEE's rules, but 0 * inf stays infinite, and infinity from finite numbers is NaN."""

    def calculate(*operands: Any) -> Any:
        result = operation(*operands)
        if result.dtype == bool:
            return result
        is_given = np.isinf(operands[0]) | np.isinf(operands[-1])
        if operation is np.multiply:
            result = np.where(is_given, np.multiply(*(np.where(each == 0, 1, each) for each in operands)), result)
        return np.where(np.isinf(result) & ~is_given, np.nan, result)

    return calculate


def finite_cells(table: Table) -> Table:
    """The relation that holds where the table is finite. Under `default inf`, that is its stored entries."""
    return arithmetic.apply(np.isfinite, table)


def finite_part(table: Table) -> Table:
    """The table with 0 for each infinite entry."""
    return arithmetic.apply(lambda values: np.where(np.isfinite(values), values, 0.0), table)


def clause_for(infinity: float) -> str:
    return "default inf" if infinity > 0 else "default -inf"
