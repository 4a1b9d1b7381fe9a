"""Objectives that are the capacity of a cut, in a graph on the pairs and some extra nodes."""

from __future__ import annotations

import numpy as np

from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.ir import NO_IDS, Floats, Ids, Sum, Term
from masolang.ir.lifted import Lifted


def is_cut_function(objective: Sum) -> bool:
    forms = Modular | Pairwise | FixedCost | SumOfMaxima
    return all(isinstance(term.function, forms) or term.function.name == "hypergraph_cut" for term in objective.terms)


class CutGraph:
    """The value of a set of pairs is the least, over the extra nodes, of `linear` inside plus the arcs that leave.

    The pairs are the first nodes.
    """

    def __init__(self, lifted: Lifted) -> None:
        self.lifted, self.linear = lifted, lifted.linear.copy()
        self.tail, self.head, self.capacity = NO_IDS, NO_IDS, np.zeros(0)
        for term in lifted.problem.objective.terms:
            match function := term.function:
                case Pairwise():
                    self._add_pairwise(function, term.scale)
                case FixedCost():
                    agents, group = np.unique(lifted.agent, return_inverse=True)
                    costs = term.scale[agents] * function.cost.at(agents, np.zeros(len(agents), np.int64))
                    self.add_arcs(np.arange(lifted.size), self._add_nodes(costs)[group])
                case OverTargets():
                    self._add_targets(function, term)

    def add_arcs(self, tail: Ids, head: Ids, capacity: Floats | float = np.inf) -> None:
        """By default, each tail needs its head."""
        self.tail, self.head = np.concatenate([self.tail, tail]), np.concatenate([self.head, head])
        self.capacity = np.concatenate([self.capacity, np.broadcast_to(capacity, len(tail))])

    def _add_nodes(self, linear: Floats) -> Ids:
        self.linear = np.concatenate([self.linear, linear])
        return np.arange(len(self.linear) - len(linear), len(self.linear))

    def _add_pairwise(self, function: Pairwise, scale: Floats) -> None:
        lifted = self.lifted
        entries = lifted.spread(function.weights, apart=False).tocoo()
        agents = lifted.agent[entries.row]
        others, weights = lifted.pair(agents, entries.col), scale[agents] * entries.data
        present = others >= 0
        if function.is_cut:  # an arc to an absent pair is always cut
            own = np.where(present, 0.0, weights)
        else:  # -w · [u and v] = (w/2) · ([u, not v] - [u]), once from each end
            weights = weights / 2
            own = np.where(present, -weights, 0.0)
        self.linear[: lifted.size] += np.bincount(entries.row, own, lifted.size)
        self.add_arcs(entries.row[present], others[present], weights[present])

    def _add_targets(self, function: OverTargets, term: Term) -> None:
        """A node for each value in each target's column pays the step down to the next value, which it needs."""
        entries = self.lifted.spread(function.matrix, apart=not term.joint).tocoo()
        order = np.lexsort((-entries.data, entries.col))
        pairs, columns, values = entries.row[order], entries.col[order], entries.data[order]
        if not len(pairs):
            return
        new = np.append(True, (columns[1:] != columns[:-1]) | (values[1:] != values[:-1]))
        level, columns, values = np.cumsum(new) - 1, columns[new], values[new]
        agents, targets = np.divmod(columns, function.matrix.width)
        weights = term.scale[agents] * function.weight.at(agents, targets)
        continues = np.append(columns[1:] == columns[:-1], False)
        nodes = self._add_nodes(weights * (values - np.roll(values, -1) * continues))
        self.add_arcs(pairs, nodes[level])
        self.add_arcs(nodes[continues], nodes[continues] + 1)
        if function.name == "hypergraph_cut":  # the weight comes back when all members are in
            sizes = function.parameter.at(agents, targets)  # type: ignore[attr-defined]
            self.add_arcs(self._add_nodes(-weights * (np.bincount(level) == sizes))[level], pairs)
