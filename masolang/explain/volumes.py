"""Proofs of infeasibility from amounts: a limit out of reach, too little to go round, or too much to place."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from masolang.errors import counted
from masolang.explain.tallies import Argument, Tally
from masolang.explain.words import lines_cited, plural
from masolang.ir import Floats, Ids, Scope
from masolang.ir.arrays import mask_of, owned_by
from masolang.ir.lifted import Lifted, LiftedRows

_MARGIN = 1e-8  # share of a sum over many rows: wider than their slack and its rounding
_MOST_RESOURCES = 200  # rows of one statement that are summed over the agents


def volume_arguments(lifted: Lifted, elements: Tally, agents: Tally, allowed: str) -> Iterator[Argument]:
    """`allowed` cites the lines that bar pairs."""
    blocks = [block for block in lifted.rows if np.all(block.matrix.data >= 0)]
    for block in blocks:
        yield from _single_rows(lifted, block, allowed)
    for block in blocks:
        if block.constraint.scope is Scope.AGENT:
            yield from _too_little(lifted, block, agents)
            if elements.least.any() and np.isfinite(block.upper).any():
                yield from _too_large(lifted, block, elements)
                yield from _too_much(lifted, block, elements)
    yield from _out_of_reach(lifted, allowed)


def _single_rows(lifted: Lifted, block: LiftedRows, allowed: str) -> Iterator[Argument]:
    """A row that all the allowed pairs cannot fill, or that the required ones overfill."""
    rows, constraint = block.rows, block.constraint
    if constraint.scope is Scope.AGENT:
        certain = mask_of(lifted.forced, lifted.size) | (lifted.least >= lifted.offers)[lifted.element]
        least, most = block.matrix @ certain.astype(np.float64), block.matrix.sum(axis=1)
    else:
        least, most = _extreme_loads(lifted, block.matrix)
    cited = lines_cited([constraint.origin.line])
    for row in np.flatnonzero(most < rows.floor(block.lower, block.index, 1.001))[:1].tolist():
        facts = f"must be at least {block.lower[row]:.15g}{cited}, but can reach only {most[row]:.15g}{allowed}"
        text = f"{_row_name(lifted, block, row)} {facts}"
        if constraint.implied and rows.index is not None:
            text = f"nothing can serve {rows.index.name} {rows.index.show(block.index[row])}{cited}{allowed}"
        yield Argument(text, row=(rows, block.index[row]))
    for row in np.flatnonzero(least > rows.ceiling(block.upper, block.index, 1.001))[:1].tolist():
        facts = f"must be at most {block.upper[row]:.15g}{cited}, but what must be taken makes it {least[row]:.15g}"
        yield Argument(f"{_row_name(lifted, block, row)} {facts}", row=(rows, block.index[row]))


def _extreme_loads(lifted: Lifted, matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """The least and the most that each row can hold, given how many agents each element must and may go to."""
    entries = matrix.tocoo()
    cells, cell = np.unique(entries.row.astype(np.int64) * lifted.n + lifted.element[entries.col], return_inverse=True)
    row, element = np.divmod(cells, lifted.n)
    smallest, largest = np.full(len(cells), np.inf), np.zeros(len(cells))
    np.minimum.at(smallest, cell, entries.data)
    np.maximum.at(largest, cell, entries.data)
    listed = np.bincount(cell, minlength=len(cells))
    needed = np.maximum(lifted.least, np.bincount(lifted.element[lifted.forced], minlength=lifted.n))[element]
    paying = np.maximum(needed - (lifted.offers[element] - listed), 0)  # its other pairs add nothing to the row
    takers = np.minimum(lifted.most[element], listed)
    return np.bincount(row, smallest * paying, matrix.shape[0]), np.bincount(row, largest * takers, matrix.shape[0])


def _row_name(lifted: Lifted, block: LiftedRows, row: int) -> str:
    index, agents = block.rows.index, lifted.problem.agents
    place = "" if index is None else f" for {index.name} {index.show(block.index[row])}"
    owner = f" of {agents.name} {agents.show(block.agent[row])}" if block.agent[row] >= 0 and lifted.k > 1 else ""
    return f"the {block.rows.noun}{owner}{place}"


def _by_resource(lifted: Lifted, block: LiftedRows, limits: Floats) -> Iterator[tuple[int, Ids, Floats, Floats]]:
    """For each resource: the agents' rows that have a limit on it, and the least and the most that they hold in all."""
    for resource in np.unique(block.index[np.isfinite(limits)])[:_MOST_RESOURCES].tolist():
        own = np.flatnonzero((block.index == resource) & np.isfinite(limits))
        summed = sparse.csr_array(np.ones((1, len(own)))) @ block.matrix[own]
        yield resource, own, *_extreme_loads(lifted, summed)


def _resource_name(block: LiftedRows, resource: int, otherwise: str) -> str:
    index = block.rows.index
    return otherwise if index is None else f"{index.name} {index.show(resource)}"


def _too_little(lifted: Lifted, block: LiftedRows, agents: Tally) -> Iterator[Argument]:
    """Agents whose floors ask for more than there is."""
    for resource, own, _, most in _by_resource(lifted, block, np.where(block.lower > 0, block.lower, np.inf)):
        if (needed := float(block.lower[own].sum())) > most[0] * (1 + _MARGIN):
            what = _resource_name(block, resource, f"the {block.rows.noun}")
            demand = f"{agents.named(block.agent[own])} need {needed:,.15g} of {what} between them"
            text = f"{demand}{lines_cited([block.constraint.origin.line])}, but can have only {most[0]:,.15g}"
            yield Argument(text, block.agent[own], row=(block.rows, resource))


def _too_large(lifted: Lifted, block: LiftedRows, elements: Tally) -> Iterator[Argument]:
    """An element that must be placed, and fits too few agents."""
    sizes, agent = block.matrix.tocoo(), lifted.problem.agents.name
    room = block.rows.ceiling(block.upper, block.index, 1.001)
    fitting = ~mask_of(sizes.col[sizes.data > room[sizes.row]], lifted.size)
    homes = np.bincount(lifted.element[fitting], minlength=lifted.n)
    if len(one := np.flatnonzero((homes < elements.least) & (homes < lifted.offers))[:1]):
        takers = f"only {counted(int(homes[one[0]]), agent, plural(agent))}" if homes[one[0]] else f"no {agent}"
        cited = lines_cited([block.constraint.origin.line])
        yield Argument(f"{elements.need(one)}, but fits {takers} that may take it{cited}", elements=one)


def _too_much(lifted: Lifted, block: LiftedRows, elements: Tally) -> Iterator[Argument]:
    """Agents' limits that are too small, all together, for what must be placed."""
    needed = np.flatnonzero(elements.least)
    for resource, own, least, _ in _by_resource(lifted, block, block.upper):
        if least[0] > (room := float(block.upper[own].sum())) + _MARGIN * least[0]:
            demand = f"{elements.named(needed)} must be placed{lines_cited(elements.least_line[needed])}"
            volume = f"at least {least[0]:,.15g} of {_resource_name(block, resource, 'room')}"
            supply = f"the {plural(lifted.problem.agents.name)} can take {room:,.15g}"
            text = f"{demand}, which takes {volume}, but {supply}{lines_cited([block.constraint.origin.line])}"
            yield Argument(text, overall=block.rows.index is None, row=(block.rows, resource))


def _out_of_reach(lifted: Lifted, allowed: str) -> Iterator[Argument]:
    """A floor on a rising value that is not met even if every agent has all that it may take."""
    for constraint in lifted.constraints:
        limits, compared = constraint.family.slice_limits, constraint.family.compared
        if not limits or not compared or constraint.family.linear or not limits.slices.shape.monotone:
            continue
        offered = np.flatnonzero(lifted.offers)
        pairs = (owned_by(0, offered), offered) if constraint.scope is Scope.UNION else (lifted.agent, lifted.element)
        short = limits.slices.measure(*pairs)[0] < limits.lower - 1.001 * limits.tolerance.outer
        value, _, floor = compared.reversed() if compared.operator == "<=" or not compared.left.pieces else compared
        for slot in np.flatnonzero(short)[:1].tolist() if not floor.pieces else ():
            place = value.describe(slot, skip=constraint.scope is Scope.AGENT and lifted.k == 1)
            demand = f"must be at least {floor.constant[slot]:.15g}{lines_cited([constraint.origin.line])}"
            reach = f"is {value.measure(*pairs)[0][slot]:.15g} even with everything taken{allowed}"
            yield Argument(f"the value{' for ' if place else ''}{place} {demand}, but {reach}")
