"""Compiled gains of `fixed_cost`. It keeps no state."""

from __future__ import annotations

import numpy as np

from masolang.ir.arrays import PerAgent
from masolang.kernels.jit import callback
from masolang.kernels.layout import OTHER, Engine, Form, held_by
from masolang.kernels.lowered import Lowered


def lower(cost: PerAgent, k: int) -> Lowered:
    values = np.broadcast_to(cost.dense[:, 0], k)
    return Lowered(Form(kind=OTHER, change=fixed_change(), total=fixed_total(), values=values))


@callback
def fixed_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    return step * form.values[agent] * (held_by(engine, form, agent)[2] == (step < 0))


@callback
def fixed_total(engine: Engine, form: Form, agent: int, first: int, last: int) -> float:
    return form.values[agent] * (held_by(engine, form, agent)[2] > 0)
