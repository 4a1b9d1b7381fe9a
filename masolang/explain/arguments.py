"""Short proofs of infeasibility that a person can check: totals, shortages and broken graphs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from masolang.explain.tallies import Argument, Tally, counts_all, tallies_of
from masolang.explain.volumes import volume_arguments
from masolang.explain.words import lines_cited
from masolang.ir import Floats, Ids, Scope
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted


def argue(lifted: Lifted) -> Argument | None:
    """The simplest proof that applies."""
    elements, agents, union = tallies_of(lifted)
    allowed = lines_cited([c.origin.line for c in lifted.problem.constraints if c.family.allowed])
    proofs = (
        _obstacles(lifted),
        _contradictions(lifted, elements, agents, union),
        _totals(lifted, elements, agents, union),
        _shortage(elements, agents, lifted.element, lifted.agent, allowed, of_elements=True),
        _shortage(agents, elements, lifted.agent, lifted.element, allowed, of_elements=False),
        volume_arguments(lifted, elements, agents, allowed),
    )
    return next((argument for proof in proofs for argument in proof), None)


def counting_decides(lifted: Lifted) -> bool:
    """Whether the model is feasible unless `argue` objects: for limits on degrees, Hall's condition is enough."""
    families = [constraint.family for constraint in lifted.constraints]
    if len(lifted.forced) or not all(family.linear and all(map(counts_all, family.rows)) for family in families):
        return False
    elements, agents, union = tallies_of(lifted)
    return not union.least[0] and not (np.isfinite(union.most[0]) and elements.least.any() and agents.least.any())


def _obstacles(lifted: Lifted) -> Iterator[Argument]:
    for constraint in lifted.constraints:
        for agent in constraint.owners:
            own = constraint.scope is Scope.AGENT
            usable = lifted.element[lifted.pairs_of(agent)] if own else np.flatnonzero(lifted.offers)
            if found := constraint.family.obstacle(usable):
                subject, fault = found
                yield Argument(f"{subject}{lines_cited([constraint.origin.line])} {fault}")


def _contradictions(lifted: Lifted, elements: Tally, agents: Tally, union: Tally) -> Iterator[Argument]:
    for tally in (union, agents, elements):
        if len(one := np.flatnonzero(tally.least > tally.most)[:1]):
            most = f"{int(tally.most[one[0]]):,}{lines_cited(tally.most_line[one])}"
            text = f"{tally.need(one)}, but can have at most {most}"
            yield Argument(text, one if tally is agents else None, one if tally is elements else None)
    for constraint in lifted.problem.constraints:
        if (required := constraint.family.required) and constraint.scope is Scope.AGENT and lifted.impossible:
            for agent in constraint.owners:
                members = np.flatnonzero(required.of(agent))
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
