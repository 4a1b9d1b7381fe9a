"""`transversal`: the sets that can be matched to distinct slots."""

from __future__ import annotations

from dataclasses import dataclass

from scipy import sparse

from masolang.algebra.expressions import total
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables, given
from masolang.calls.builtin import builtin
from masolang.calls.operands import Operands
from masolang.ir.arrays import Ids, Incidence, Mask
from masolang.ir.domain import Domain
from masolang.ir.matroid import Builder, Matroid


@dataclass(frozen=True, eq=False)
class Transversal(Matroid):
    fits: Incidence  # 0/1, with no stored zeros
    slots: Domain

    def builder(self, agent: int) -> Builder:
        matrix, first = self.fits.csr, 0 if self.fits.shared else agent * self.n
        holder: dict[int, int] = {}
        slot_of: dict[int, int] = {}
        stuck: set[int] = set()  # no path from these ends at an empty slot, now or later

        def take(element: int) -> bool:
            reached_from: dict[int, int] = {}
            queue = [element]
            for mover in queue:
                for slot in matrix.indices[matrix.indptr[first + mover] : matrix.indptr[first + mover + 1]].tolist():
                    if slot in reached_from or slot in stuck:
                        continue
                    reached_from[slot] = mover
                    if slot not in holder:
                        while slot >= 0:
                            holder[slot] = taker = reached_from[slot]
                            slot_of[taker], slot = slot, slot_of.get(taker, -1)
                        return True
                    queue.append(holder[slot])
            stuck.update(reached_from)
            return False

        return take

    def circuits(self, agent: int, inside: Ids, outside: Ids) -> tuple[Mask, Mask]:
        """The circuit is the members that alternating paths reach, if no such path ends at an empty slot."""
        from scipy.sparse.csgraph import maximum_bipartite_matching

        held, asked = (self.fits.csr[self.fits.row_ids(agent, elements)] for elements in (inside, outside))
        slot_of = maximum_bipartite_matching(sparse.csr_array(held), perm_type="column")
        reached, onward = asked.toarray() != 0, held.T.tocsr()
        frontier = reached
        while frontier.any():
            frontier = (onward @ frontier[:, slot_of].T != 0).T & ~reached
            reached = reached | frontier
        circuit = reached[:, slot_of]
        return reached.sum(axis=1) > circuit.sum(axis=1), circuit

    def tables(self, ground: Domain) -> Tables:
        return {"fits": given(self.fits, ground, self.slots)}

    def formulate(self, site: Site) -> None:
        fits = site.data("fits", "entries", "vt")
        v, t = fits.indices[-2:]
        places = site.support((*site.own, v, t), site.held, among=fits)
        matched = site.variable("matched", places, "whether the element takes the slot")
        site.rows("has_slot", site.held, "<=", total((t,), matched, fits))
        site.rows("slot_used_once", total((v,), matched, fits), "<=", 1)


@builtin("matroid", "transversal(fits)", "the elements of S can be matched to distinct t", local=True)
def transversal(operands: Operands) -> Matroid:
    """Elements that can each fill a different slot."""
    slots = operands.target("fits")
    return Transversal("transversal", operands.n, operands.incidence("fits", slots, as_relation=True), slots)
