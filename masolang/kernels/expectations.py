"""Expected values of columns whose entries are present independently, with their derivatives.

Column c has the entries `ptr[c]:ptr[c + 1]`, and entry e is present with probability `x[pair[e]]`.
Each kernel returns the weighted sum over `columns`, and adds its derivatives to `gradient`.
"""

from __future__ import annotations

import math

import numpy as np

from .jit import kernel
from .structs import F64, I64


@kernel
def expected_maxima(
    ptr: I64, pair: I64, amount: F64, weight: F64, rates: F64, masses: F64, columns: I64, x: F64, gradient: F64
) -> float:
    """A mixture over rates r of 1 - exp(-r · sum). Rate 0 stands for the largest amount, and needs them descending."""
    value = 0.0
    for column in columns:
        first, length = ptr[column], ptr[column + 1] - ptr[column]
        chance, later = np.empty(length), np.empty(length)
        for node in range(len(rates)):
            rate, best = rates[node], 0.0
            for place in range(length - 1, -1, -1):
                entry = first + place
                chance[place] = -math.expm1(-rate * amount[entry]) if rate else 1.0
                later[place] = best
                best += chance[place] * x[pair[entry]] * ((1.0 if rate else amount[entry]) - best)
            missed = weight[column] * masses[node]
            value += missed * best
            for place in range(length):
                entry = first + place
                gradient[pair[entry]] += missed * chance[place] * ((1.0 if rate else amount[entry]) - later[place])
                missed *= 1 - chance[place] * x[pair[entry]]
    return value


@kernel
def expected_capped(
    ptr: I64, pair: I64, amount: F64, weight: F64, cap: F64, columns: I64, x: F64, gradient: F64
) -> float:
    """min(cap, sum) for whole amounts, by convolution."""
    value = 0.0
    for column in columns:
        first, length, top = ptr[column], ptr[column + 1] - ptr[column], int(math.ceil(cap[column]))
        outlook = np.empty((length + 1, top + 1))  # the expected result, by place and by the sum so far
        mass = np.empty(top + 1)
        for total in range(top + 1):
            outlook[length, total] = total if total < top else cap[column]
            mass[total] = 0.0 if total else weight[column]
        for place in range(length - 1, -1, -1):
            step, chance = int(amount[first + place]), x[pair[first + place]]
            for total in range(top + 1):
                raised = total + step if total + step < top else top
                stay = outlook[place + 1, total]
                outlook[place, total] = stay + chance * (outlook[place + 1, raised] - stay)
        value += weight[column] * outlook[0, 0]
        for place in range(length):
            step, chance = int(amount[first + place]), x[pair[first + place]]
            for total in range(top - 1, -1, -1):
                raised, moved = total + step if total + step < top else top, chance * mass[total]
                gradient[pair[first + place]] += mass[total] * (outlook[place + 1, raised] - outlook[place + 1, total])
                mass[total] -= moved
                mass[raised] += moved
    return value
