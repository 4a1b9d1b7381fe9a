"""The algebra of each target's best amount. From above it is exactly the Lovász extension."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr, total
from masolang.algebra.site import Site
from masolang.algebra.tables import LazyTable, Listed, Tables
from masolang.functions.maxima.levels import Amounts, LevelAlgebra, Levels
from masolang.ir import Domain, Incidence, PerAgent
from masolang.ir.arrays import row_entries


def covered(site: Site, targets: Domain, wanted: PerAgent) -> Expr:
    """For amounts that are all 1."""
    covers = site.data("amount", "matrix" if site.under else "entries", "vt", named="covers")
    hits = site.load(covers, weighted=False)
    groups = site.support(hits.free, hits, wanted=wanted)
    is_covered = site.variable(
        "covered", groups, f"whether the {targets.name} is covered", "share" if site.under else "binary"
    )
    if site.under:
        site.rows("covered_only_if", is_covered, "<=", hits, within=groups)
    else:
        site.rows("covered_if", site.held, "<=", is_covered, covers, within=groups)
    return is_covered


def served(site: Site, matrix: Incidence, targets: Domain, wanted: PerAgent) -> Expr:
    """The best amount is the sum of the drops between the distinct amounts, over the levels that are reached."""

    def amounts() -> Amounts:
        lifted = site.lifted
        pair, target, amount = row_entries(matrix.csr, matrix.row_ids(lifted.agent, lifted.element))
        found = Amounts(pair, site.owners[site.set_of[pair]], target, -amount)
        return found.where(np.flatnonzero((amount > 0) & (wanted.at(found.agent, target) != 0)))

    written = LevelAlgebra(site, matrix, targets, amounts)
    levels, r, q, at_level = written.levels, written.r, written.q, written.at_level()
    after = written.after("matrix" if site.under else "entries")
    drop = written.by_target(
        "fall", lambda: levels.next_ranks(0.0) - levels.levels.rank, "the amount less the next one down"
    )
    meaning = "whether the set holds an amount at this level or a better one"
    reached = site.variable("reached", (r,), meaning, "share" if site.under else "binary")
    if site.under:
        from_here = total(site.held.indices, site.held, at_level)
        site.rows("reached_only_if", reached, "<=", total((q,), reached.at(r, q), after) + from_here)
    else:
        site.rows("reached_if", site.held, "<=", reached, at_level)
        site.rows("reached_below", reached.at(r, q), "<=", reached, after)
    return total((r,), reached, drop, weighted=True)


def shared_levels(ground: Domain, matrix: Incidence, weight: PerAgent, targets: Domain) -> Tables:
    """Levels that all the agents share. The scripts of version 0.1 read these."""

    def amounts() -> Amounts:
        stored = matrix.csr.tocoo()
        return Amounts(stored.row, np.zeros_like(stored.col), stored.col, -stored.data).where(stored.data > 0)

    levels = Levels(amounts, targets)
    domain = Domain("level", levels.labels)

    def at_level() -> Incidence:
        row, level = levels.members
        return Incidence(
            sparse.csr_array((np.ones(len(row)), (row, level)), (matrix.csr.shape[0], len(domain))), matrix.n
        )

    def drop() -> PerAgent:
        return PerAgent(weight.dense[:, levels.levels.target] * (levels.next_ranks(0.0) - levels.levels.rank))

    def above() -> Listed:
        return Listed((levels.follows - 1, levels.follows), np.ones(len(levels.follows)))

    return {
        "at_level": LazyTable((ground, domain), not matrix.shared, at_level),
        "drop": LazyTable((domain,), not weight.shared, drop),
        "above": LazyTable((domain, domain), False, above),
    }
