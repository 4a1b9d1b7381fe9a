"""Objectives that are the capacity of a cut, in a graph on the pairs and some extra nodes."""

from __future__ import annotations

import numpy as np

from masolang.algorithms.roundoff import add_down, allowance, multiply_down
from masolang.combinatorial.costs import is_affine, modular_costs
from masolang.ir import NO_IDS, Floats, Ids, Incidence, PerAgent, Scope, Sum, Term
from masolang.ir.arrays import EXACT_BELOW, is_whole
from masolang.ir.lifted import Lifted


def is_cut_function(objective: Sum) -> bool:
    """Of a submodular objective."""
    functions = (term.function for term in objective.terms)
    return all(is_affine(f) or f.fixed_charge or f.maxima or f.links or f.hyperedges for f in functions)


class CutGraph:
    """A set of pairs adds to the empty set's value the least, over the extra nodes, of `linear` inside plus the arcs
    that leave. The pairs are the first nodes. Every inexact number is rounded down, so a bound here is one there.
    """

    def __init__(self, lifted: Lifted) -> None:
        self.lifted, self.linear = lifted, modular_costs(lifted)
        self.tail = self.head = NO_IDS.astype(np.int32)
        self.capacity = self.backward = np.zeros(0)
        for term in lifted.problem.objective.terms:
            function = term.function
            if function.fixed_charge:
                self._charge_agents(term, function.fixed_charge)
            elif function.maxima:
                self._charge_maxima(term, *function.maxima)
            elif function.hyperedges:
                self._charge_splits(term, *function.hyperedges)
            elif (links := function.links) and links.parted:
                self._charge_parted(term, links.weights, links.directed)
            elif links:
                self._reward_joined(term, links.weights)

    def add_arcs(self, tail: Ids, head: Ids, capacity: Floats | float = np.inf, backward: Floats | float = 0.0) -> None:
        """By default, each tail needs its head."""
        if len(tail):
            self.tail = np.concatenate([self.tail, tail], dtype=np.int32, casting="unsafe")
            self.head = np.concatenate([self.head, head], dtype=np.int32, casting="unsafe")
            self.capacity = np.append(self.capacity, np.broadcast_to(capacity, len(tail)))
            self.backward = np.append(self.backward, np.broadcast_to(backward, len(tail)))

    def _add_nodes(self, linear: Floats) -> Ids:
        self.linear = np.append(self.linear, linear)
        return np.arange(len(self.linear) - len(linear), len(self.linear))

    def _charge_agents(self, term: Term, charge: PerAgent) -> None:
        agents, group = np.unique(self.lifted.agent, return_inverse=True)
        charges = multiply_down(term.scale[agents], charge.at(agents, np.zeros(len(agents), np.int64)))
        self.add_arcs(np.arange(self.lifted.size), self._add_nodes(charges)[group])

    def _charge_parted(self, term: Term, weights: Incidence, directed: bool) -> None:
        tail, head, amounts = self._between_pairs(term, weights)
        if (absent := head < 0).any():  # an arc to an absent pair is always cut
            self.add_arcs(tail[absent], np.repeat(self._add_nodes(np.array([np.inf])), absent.sum()), amounts[absent])
        kept = np.flatnonzero(~absent if directed else head > tail)
        amounts = amounts[kept]
        self.add_arcs(tail[kept], head[kept], amounts, 0.0 if directed else amounts)

    def _reward_joined(self, term: Term, weights: Incidence) -> None:
        """-w · [u and v] is w · [u, not v] - w · [u]."""
        tail, head, amounts = self._between_pairs(term, weights)
        tail, head, amounts = (array[head > tail] for array in (tail, head, amounts))
        rewards, counts = (np.bincount(tail, each, len(self.linear)) for each in (amounts, None))
        exact = (rewards < EXACT_BELOW) & (term.function.whole and is_whole(term.scale))
        self.linear = add_down(self.linear, -rewards - np.where(exact, 0.0, allowance(rewards, counts + 2)))
        self.add_arcs(tail, head, amounts)

    def _between_pairs(self, term: Term, weights: Incidence) -> tuple[Ids, Ids, Floats]:
        """Each weight as an arc between two pairs of one agent. The head is -1 if that pair is absent."""
        lifted = self.lifted
        entries = lifted.spread(weights, apart=False)
        tail = np.repeat(np.arange(lifted.size, dtype=np.int32), np.diff(entries.indptr))
        if lifted.k == 1 and lifted.complete:
            return tail, entries.indices, multiply_down(term.scale[0], entries.data)
        agents = lifted.agent[tail]
        return tail, lifted.pair(agents, entries.indices), multiply_down(term.scale[agents], entries.data)

    def _charge_maxima(self, term: Term, matrix: Incidence, weight: PerAgent) -> None:
        """A node for each value in each target's column pays the step down to the next value, which it needs."""
        entries = self.lifted.spread(matrix, apart=term.scope is Scope.AGENT).tocoo()
        if not entries.nnz:
            return
        order = np.lexsort((-entries.data, entries.col))
        pairs, columns, values = entries.row[order], entries.col[order], entries.data[order]
        new = np.append(True, (columns[1:] != columns[:-1]) | (values[1:] != values[:-1]))
        level, columns, values = np.cumsum(new) - 1, columns[new], values[new]
        continues = np.append(columns[1:] == columns[:-1], False)
        steps = add_down(values, -np.roll(values, -1) * continues)
        nodes = self._add_nodes(multiply_down(_by_column(term, weight, columns), steps))
        self.add_arcs(pairs, nodes[level])
        self.add_arcs(nodes[continues], nodes[continues] + 1)

    def _charge_splits(self, term: Term, members: Incidence, weight: PerAgent, sizes: PerAgent) -> None:
        """Any member needs a hyperedge's first node, and its second needs them all. The arc between them is charged."""
        entries = self.lifted.spread(members, apart=True).tocoo()
        columns, edge, present = np.unique(entries.col, return_inverse=True, return_counts=True)
        whole = present == sizes.at(*np.divmod(columns, weight.width))
        some, every = self._add_nodes(np.zeros(len(columns))), self._add_nodes(np.where(whole, 0.0, np.inf))
        self.add_arcs(entries.row, some[edge])
        self.add_arcs(some, every, _by_column(term, weight, columns))
        self.add_arcs(every[edge], entries.row)


def _by_column(term: Term, weight: PerAgent, columns: Ids) -> Floats:
    agents, targets = np.divmod(columns, weight.width)
    return multiply_down(term.scale[agents], weight.at(agents, targets))
