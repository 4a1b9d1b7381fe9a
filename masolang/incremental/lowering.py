"""Lays a lifted problem out for the kernels. Data is pointed at, not copied, and shared by all engines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir import Constraint, Incidence, PerAgent, Rows, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.kernels import forms
from masolang.kernels.engine import pair_allowed, pair_change, pair_toggle
from masolang.kernels.layout import LINEAR, OTHER, WRAPPER, Block, Engine, Form
from masolang.kernels.structs import SCRATCH

_columns: WeakKeyDictionary[Incidence, dict[bool, dict[str, Any]]] = WeakKeyDictionary()


def is_core(term: Term, depth: int = 0) -> bool:
    """Whether the kernels can evaluate the term."""
    function = term.function
    if isinstance(function, Concave):
        return depth + 2 < SCRATCH and all(is_core(part, depth + 1) for part in function.inner.terms)
    return isinstance(function, Modular | FixedCost | OverTargets | Pairwise)


def build_engine(lifted: Lifted, objective: Sum, constraints: tuple[Constraint, ...]) -> Engine:
    """An empty engine for the core terms of an objective and the linear rows of some constraints."""
    core = Sum(tuple(term for term in objective.terms if is_core(term)))
    program = list(_lower_sum(lifted, core, 0))
    blocks = [_block(lifted, constraint, rows) for constraint in constraints for rows in constraint.family.rows]
    by_pair = {
        name: np.zeros(lifted.size, np.int32) for name in ("chosen", "chosen_at", "members", "member_at", "holders")
    }
    return Engine(
        k=lifted.k,
        n=lifted.n,
        pairs=lifted.size,
        agent=lifted.agent,
        element=lifted.element,
        agent_start=lifted.start,
        element_start=np.concatenate([[0], np.cumsum(lifted.offers)]),
        least=lifted.least,
        most=lifted.most,
        forms=program,
        form_count=len(program),
        nesting=max((form.depth for form in program), default=0) + 1,
        blocks=blocks,
        block_count=len(blocks),
        taken=np.zeros(lifted.size, np.uint8),
        size=np.zeros(lifted.k, np.int32),
        takers=np.zeros(lifted.n, np.int32),
        change=pair_change(),
        toggle=pair_toggle(),
        fits=pair_allowed(),
        **by_pair,
    )


def _lower_sum(lifted: Lifted, total: Sum, depth: int) -> Iterator[Form]:
    if any(isinstance(term.function, Modular) for term in total.terms):
        yield Form(kind=LINEAR, depth=depth, values=lifted.weights(total))
    for term in total.terms:
        function = term.function
        if isinstance(function, Modular):
            continue
        form = Form(kind=OTHER, depth=depth, scale=np.full(lifted.k, term.scale[0]) if term.joint else term.scale)
        if isinstance(function, Concave):
            yield from _lower_sum(lifted, function.inner, depth + 1)
            form.kind, form.curve = WRAPPER, function.curve
            form.level, form.second = np.zeros(lifted.k), np.zeros(lifted.k)
            form.parameter, form.parameter_stride = _strided(function.parameter)
        elif isinstance(function, FixedCost):
            form.change, form.values = forms.fixed_change(), np.broadcast_to(function.cost.dense[:, 0], lifted.k)
        elif isinstance(function, Pairwise):
            form.change, form.update = forms.pairwise_change(), forms.pairwise_update()
            form.state_stride, form.level = lifted.n, np.zeros(lifted.k * lifted.n)
            form.weight, form.weight_stride = _strided(function.linear)
            _point_at(form, function.penalty)
        elif isinstance(function, OverTargets):
            _lower_over_targets(lifted, form, function, term.joint)
        yield form


def _lower_over_targets(lifted: Lifted, form: Form, function: OverTargets, joint: bool) -> None:
    matrix, owners = function.matrix, 1 if joint else lifted.k
    form.weight, form.weight_stride = _strided(function.weight)
    form.state_stride = 0 if joint else matrix.width
    if function.name == "coverage" and sparse.issparse(matrix.values):
        form.change, form.update = forms.coverage_change(), forms.coverage_update()
        form.level = np.broadcast_to(function.weight.dense[:owners], (owners, matrix.width)).copy()
        form.count = np.zeros(owners * matrix.width, np.int32)
        _point_at(form, matrix)
        return
    form.level, form.second = np.zeros(owners * matrix.width), np.zeros(owners * matrix.width)
    if isinstance(function, SumOfConcave):
        form.change, form.update, form.curve = forms.concave_change(), forms.concave_update(), function.curve
        form.parameter, form.parameter_stride = _strided(function.parameter)
        _point_at(form, matrix)
    elif sparse.issparse(matrix.values):
        form.change, form.update = forms.sparse_maxima_change(), forms.sparse_maxima_update()
        form.held_stride = 0 if joint and matrix.shared else lifted.n
        form.held = np.zeros(lifted.k * lifted.n if form.held_stride else lifted.n, np.int32)
        _point_at(form, matrix)
    else:
        form.width, form.row_stride = matrix.width, 0 if matrix.shared else matrix.n
        form.update = forms.dense_maxima_update()
        if matrix.values.dtype == np.float32:
            form.change, form.singles, form.is_single = forms.single_maxima_change(), matrix.values, True
        else:
            form.change, form.values = forms.double_maxima_change(), matrix.values


def allow_removal(engine: Engine, objective: Sum) -> None:
    """Give the sparse maxima their columns. Greedy, which only adds, never pays for them."""
    terms = Sum(tuple(term for term in objective.terms if is_core(term))).walk()
    maxima = [(term.function, term.joint) for term in terms if isinstance(term.function, SumOfMaxima)]
    matrices = [(f.matrix, joint) for f, joint in maxima if f.name != "coverage" and sparse.issparse(f.matrix.values)]
    for form, (matrix, joint) in zip((form for form in engine.forms if "held" in vars(form)), matrices, strict=True):
        apart, known = not (joint or matrix.shared), _columns.setdefault(matrix, {})
        if apart not in known:
            known[apart] = _sorted_columns(matrix, apart)
        for name, value in known[apart].items():
            setattr(form, name, value)


def _sorted_columns(matrix: Incidence, apart: bool) -> dict[str, Any]:
    entries = matrix.csr.tocoo()
    columns = entries.col + (entries.row // matrix.n * np.int64(matrix.width) if apart else 0)
    order = np.lexsort((-entries.data, columns))
    count = matrix.width * (entries.shape[0] // matrix.n if apart else 1)
    return {
        "column_ptr": np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=count))]),
        "column_rows": entries.row[order].astype(np.int32),
        "column_values": entries.data[order],
        "column_stride": matrix.width * apart,
    }


def _strided(vectors: PerAgent) -> tuple[Any, int]:
    return vectors.dense, 0 if vectors.shared else vectors.width


def _point_at(struct: Form | Block, matrix: Incidence) -> None:
    struct.width, struct.row_stride = matrix.width, 0 if matrix.shared else matrix.n
    struct.indptr, struct.indices, struct.values = matrix.csr.indptr, matrix.csr.indices, matrix.csr.data


def _block(lifted: Lifted, constraint: Constraint, rows: Rows) -> Block:
    width, own = rows.matrix.width, constraint.agents is not None
    lower, upper = np.broadcast_arrays(rows.lower.dense, rows.upper.dense)
    block = Block(
        applies=constraint.agents if own else np.ones(lifted.k),
        lower=lower,
        upper=rows.ceiling(upper, share=0.999),
        limit_stride=width if own and len(lower) > 1 else 0,
        load=np.zeros(width * (lifted.k if own else 1)),
        load_stride=width * own,
    )
    _point_at(block, rows.matrix)
    return block
