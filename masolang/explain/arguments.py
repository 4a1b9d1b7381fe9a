"""Short proofs of infeasibility that a person can check: totals, shortages and broken graphs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.errors import counted
from masolang.explain.words import lines_cited, plural
from masolang.families.membership import Allow, Require
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.ir import Constraint, Domain, Floats, Ids, Rows
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted, LiftedRows

_MARGIN = 1e-8  # wider than a knapsack's slack and the rounding of a sum


@dataclass(frozen=True, eq=False)
class Argument:
    """Why there is no answer. It concerns only these `agents` and `elements`, where they are given.

    An `overall` argument is about totals, so that no few members are to blame.
    """

    text: str
    agents: Ids | None = None
    elements: Ids | None = None
    overall: bool = False


class Tally:
    """The least and the most that each member of a set takes part in, with the lines that say so."""

    def __init__(self, domain: Domain, most: Floats) -> None:
        self.domain, self.least, self.most = domain, np.zeros(len(most)), most.astype(np.float64)
        self.least_line, self.most_line = np.zeros(len(most), np.int64), np.zeros(len(most), np.int64)

    def limit(self, members: Ids, least: Floats, most: Floats, line: int) -> None:
        self.least_line[members[least > self.least[members]]] = line
        self.most_line[members[most < self.most[members]]] = line
        self.least[members] = np.maximum(self.least[members], least)
        self.most[members] = np.minimum(self.most[members], most)

    def named(self, members: Ids) -> str:
        name = self.domain.name
        if len(members) == 1:
            return name if self.domain.show(members[0]) == name else f"{name} {self.domain.show(members[0])}"
        if len(members) == len(self.domain):
            return f"the {len(members):,} {plural(name)}"
        return f"{plural(name)} {self.domain.list(members)}"

    def need(self, members: Ids) -> str:
        amount = counted(int(self.least[members].sum()), "assignment")
        return f"{self.named(members)} need{'s' * (len(members) == 1)} {amount}{lines_cited(self.least_line[members])}"


def argue(lifted: Lifted) -> Argument | None:
    """The simplest proof that applies."""
    elements, agents, union = _tallies(lifted)
    allowed = lines_cited([c.origin.line for c in lifted.problem.constraints if isinstance(c.family, Allow)])
    proofs = (
        _graphs(lifted),
        _contradictions(lifted, elements, agents, union),
        _totals(lifted, elements, agents, union),
        _shortage(elements, agents, lifted.element, lifted.agent, allowed, of_elements=True),
        _shortage(agents, elements, lifted.agent, lifted.element, allowed, of_elements=False),
        _single_rows(lifted, allowed),
        _volumes(lifted, elements),
    )
    return next((argument for proof in proofs for argument in proof), None)


def counting_decides(lifted: Lifted) -> bool:
    """Whether the model is feasible unless `argue` objects: for limits on degrees, Hall's condition is enough."""
    families = [constraint.family for constraint in lifted.constraints]
    if len(lifted.forced) or not all(family.linear and all(map(_is_count, family.rows)) for family in families):
        return False
    elements, agents, union = _tallies(lifted)
    return not union.least[0] and not (np.isfinite(union.most[0]) and elements.least.any() and agents.least.any())


def _is_count(rows: Rows) -> bool:
    return rows.index is None and rows.noun == "count"


def _tallies(lifted: Lifted) -> tuple[Tally, Tally, Tally]:
    problem, k, n = lifted.problem, lifted.k, lifted.n
    elements, agents = (
        Tally(problem.ground, np.full(n, k if problem.copies else 1)),
        Tally(problem.agents, np.full(k, n)),
    )
    union = Tally(Domain("the answer", ["the answer"]), np.array([np.inf]))
    if problem.copies:
        elements.limit(np.arange(n), problem.copies.least, problem.copies.most, problem.copies.origin.line)
    for constraint in problem.constraints:
        family, line = constraint.family, constraint.origin.line
        owners = np.zeros(1, np.int64) if constraint.agents is None else np.flatnonzero(constraint.agents)
        if isinstance(family, Require):
            members = [np.flatnonzero(family.members.of(agent)) for agent in owners.tolist()]
            elements.limit(np.arange(n), np.bincount(np.concatenate(members), minlength=n), elements.most, line)
            if constraint.agents is not None:
                agents.limit(owners, np.array([len(own) for own in members]), agents.most[owners], line)
        for rows in family.rows:
            if _is_count(rows):
                least, most = (side.at(owners, owners * 0) for side in (rows.lower, rows.upper))
                (union if constraint.agents is None else agents).limit(owners, least, most, line)
    return elements, agents, union


def _graphs(lifted: Lifted) -> Iterator[Argument]:
    for constraint in lifted.constraints:
        family, cited = constraint.family, lines_cited([constraint.origin.line])
        if isinstance(family, PerfectMatching) and family.graph.order % 2:
            yield Argument(f"a perfect matching{cited} pairs off the nodes, but there are {family.graph.order:,}")
        if not isinstance(family, SpanningTree | Path):
            continue
        graph, source = family.graph, family.source if isinstance(family, Path) else 0
        for edges in _usable(lifted, constraint):
            reached = graph.reachable(edges, source, isinstance(family, Path) and family.directed)
            missed = (
                [family.target][reached[family.target] * 1 :] if isinstance(family, Path) else np.flatnonzero(~reached)
            )
            if len(missed):
                shape = "the path" if isinstance(family, Path) else "a spanning tree"
                ends = f"{graph.nodes.show(source)} to {graph.nodes.list(missed)}"
                yield Argument(f"{shape}{cited} must join {ends}, but the edges that it may use do not")


def _usable(lifted: Lifted, constraint: Constraint) -> Iterator[Ids]:
    if constraint.agents is None:
        yield np.flatnonzero(lifted.offers)
    else:
        yield from (lifted.element[lifted.pairs_of(agent)] for agent in np.flatnonzero(constraint.agents).tolist())


def _contradictions(lifted: Lifted, elements: Tally, agents: Tally, union: Tally) -> Iterator[Argument]:
    for tally in (union, agents, elements):
        if len(one := np.flatnonzero(tally.least > tally.most)[:1]):
            most = f"{int(tally.most[one[0]]):,}{lines_cited(tally.most_line[one])}"
            text = f"{tally.need(one)}, but can have at most {most}"
            yield Argument(text, one if tally is agents else None, one if tally is elements else None)
    for constraint in lifted.problem.constraints:
        if isinstance(constraint.family, Require) and constraint.agents is not None and lifted.impossible:
            for agent in np.flatnonzero(constraint.agents).tolist():
                members = np.flatnonzero(constraint.family.members.of(agent))
                if len(one := members[lifted.pair(agent, members) < 0][:1]):
                    who, cited = np.array([agent]), lines_cited([constraint.origin.line])
                    yield Argument(f"{agents.named(who)} must take {elements.named(one)}{cited}, but may not", who, one)


def _totals(lifted: Lifted, elements: Tally, agents: Tally, union: Tally) -> Iterator[Argument]:
    needy = max((elements, agents, union), key=lambda tally: tally.least.sum())
    scarce = min((agents, elements, union), key=lambda tally: tally.most.sum())
    if needy.least.sum() > scarce.most.sum():
        who, supply = (
            scarce.named(np.arange(len(scarce.most))),
            f"{int(scarce.most.sum()):,}{lines_cited(scarce.most_line)}",
        )
        verb = "can have at most" if scarce is union else "can take" if scarce is agents else "can give"
        yield Argument(f"{needy.need(np.flatnonzero(needy.least))}, but {who} {verb} {supply}", overall=True)


def _single_rows(lifted: Lifted, allowed: str) -> Iterator[Argument]:
    """A row that all the allowed pairs cannot fill, or that the required ones overfill."""
    for block in lifted.rows:
        if block.matrix.nnz and block.matrix.data.min() < 0:
            continue
        if block.constraint.agents is None:
            most, least = (
                block.rows.matrix.csr.T @ takers for takers in (np.minimum(lifted.most, lifted.offers), _takers(lifted))
            )
            most, least = most[block.index], least[block.index]
        else:
            certain = mask_of(lifted.forced, lifted.size) | (lifted.least >= lifted.offers)[lifted.element]
            most, least = block.matrix.sum(axis=1), block.matrix @ certain.astype(np.float64)
        cited = lines_cited([block.constraint.origin.line])
        for row in np.flatnonzero(most < block.lower * (1 - _MARGIN))[:1].tolist():
            facts = f"must be at least {block.lower[row]:.12g}{cited}, but can reach only {most[row]:.12g}{allowed}"
            yield Argument(f"{_row_name(lifted, block, row)} {facts}")
        for row in np.flatnonzero(least > block.upper * (1 + _MARGIN))[:1].tolist():
            facts = f"must be at most {block.upper[row]:.12g}{cited}, but what must be taken makes it {least[row]:.12g}"
            yield Argument(f"{_row_name(lifted, block, row)} {facts}")


def _takers(lifted: Lifted) -> Ids:
    return np.maximum(lifted.least, np.bincount(lifted.element[lifted.forced], minlength=lifted.n))


def _row_name(lifted: Lifted, block: LiftedRows, row: int) -> str:
    index, agents = block.rows.index, lifted.problem.agents
    place = "" if index is None else f" for {index.name} {index.show(block.index[row])}"
    owner = f" of {agents.name} {agents.show(block.agent[row])}" if block.agent[row] >= 0 and lifted.k > 1 else ""
    return f"the {block.rows.noun}{owner}{place}"


def _volumes(lifted: Lifted, elements: Tally) -> Iterator[Argument]:
    """Agents' knapsacks that are too small for one element, or all together for what must be placed."""
    for block in lifted.rows if elements.least.any() else ():
        if block.rows.noun == "total size" and block.constraint.agents is not None:
            yield from _too_large(lifted, block, elements)
            yield from _too_much(lifted, block, elements)


def _too_large(lifted: Lifted, block: LiftedRows, elements: Tally) -> Iterator[Argument]:
    sizes, agent = block.matrix.tocoo(), lifted.problem.agents.name
    fitting = ~mask_of(sizes.col[sizes.data > block.upper[sizes.row] * (1 + _MARGIN)], lifted.size)
    homes = np.bincount(lifted.element[fitting], minlength=lifted.n)
    if len(one := np.flatnonzero((homes < elements.least) & (homes < lifted.offers))[:1]):
        takers = f"only {counted(int(homes[one[0]]), agent, plural(agent))}" if homes[one[0]] else f"no {agent}"
        cited = lines_cited([block.constraint.origin.line])
        yield Argument(f"{elements.need(one)}, but fits {takers} that may take it{cited}", elements=one)


def _too_much(lifted: Lifted, block: LiftedRows, elements: Tally) -> Iterator[Argument]:
    needed, resources = np.flatnonzero(elements.least), block.rows.index
    for resource in np.unique(block.index).tolist() if lifted.offers[needed].all() else ():
        own, smallest = np.flatnonzero(block.index == resource), np.full(lifted.n, np.inf)
        np.minimum.at(smallest, lifted.element, block.matrix[own].sum(axis=0))
        volume, room = float(smallest[needed] @ elements.least[needed]), float(block.upper[own].sum())
        if volume > room * (1 + _MARGIN):
            what = "room" if resources is None else f"{resources.name} {resources.show(resource)}"
            demand = f"{elements.named(needed)} must be placed{lines_cited(elements.least_line[needed])}"
            supply = f"the knapsacks hold {room:,.12g}{lines_cited([block.constraint.origin.line])}"
            yield Argument(f"{demand}, which takes at least {volume:,.12g} of {what}, but {supply}", overall=True)


def _shortage(
    needy: Tally, givers: Tally, left: Ids, right: Ids, allowed: str, of_elements: bool
) -> Iterator[Argument]:
    """A set that needs more than its neighbours can give it (Hall's condition)."""
    if not needy.least.any() or (short := _starved(needy.least, givers.most, left, right)) is None:
        return
    links = np.bincount(right[mask_of(short, len(needy.least))[left]], minlength=len(givers.most))
    near, supply = np.flatnonzero(links), int(np.minimum(links, givers.most).sum())
    them = "it" if len(short) == 1 else "them"
    if len(near):
        cited = lines_cited(givers.most_line[near][givers.most[near] < links[near]])
        subject = f"only {givers.named(near)} {'is' if len(near) == 1 else 'are'}"
        fact = f"{subject} open to {them}{allowed}, and can give {them} {supply:,}{cited}"
    else:
        fact = f"no {givers.domain.name} is open to {them}{allowed}"
    yield Argument(f"{needy.need(short)}, but {fact}", *((near, short) if of_elements else (short, near)))


def _starved(demand: Floats, supply: Floats, left: Ids, right: Ids) -> Ids | None:
    """After a maximum flow, the left nodes that one unserved node can still reach: the source side of a minimum cut."""
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    width, order = len(demand), len(demand) + len(supply) + 2
    source, sink = order - 2, order - 1
    tail = np.concatenate([np.full(width, source), left, width + np.arange(len(supply))]).astype(np.int32)
    head = np.concatenate([np.arange(width), width + right, np.full(len(supply), sink)]).astype(np.int32)
    amounts = np.minimum(np.concatenate([demand, np.ones(len(left)), supply]), len(left) + 1).astype(np.int32)
    capacity = sparse.csr_array((amounts, (tail, head)), shape=(order, order))
    residual = sparse.csr_array(capacity - maximum_flow(capacity, source, sink).flow)
    unserved = np.flatnonzero(residual[[source]].toarray()[0, :width] > 0)
    if not len(unserved):
        return None
    residual = residual[:source, :source]
    residual.eliminate_zeros()
    starts = unserved[np.argsort(np.bincount(left, minlength=width)[unserved], kind="stable")[:8]]
    reached = (breadth_first_order(residual, start, return_predecessors=False) for start in starts.tolist())
    return min((np.sort(nodes[nodes < width]) for nodes in reached), key=len)
