"""Every built-in of the language as data. The compiler binds arguments by it, and editors show it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

Kind = Literal["function", "family", "matroid", "data"]


@dataclass(frozen=True)
class Parameter:
    """`default` is as written in the signature, and `options` are the words that it takes, the default first."""

    name: str
    required: bool
    named_only: bool
    default: str | None = None
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Builtin:
    """In `written`, `x?` is optional, `a | b` are option words, and what follows `*` must be named."""

    kind: Kind
    name: str
    written: str
    formula: str
    properties: str = ""

    @property
    def signature(self) -> str:
        return f"{self.name}({self.written.replace('*, ', '')})" if self.written else self.name

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        parts = self.written.split(", ") if self.written else []
        found = (_parameter(part, "*" in parts[:at]) for at, part in enumerate(parts) if part != "*")
        return {parameter.name: parameter for parameter in found}


def _parameter(text: str, named_only: bool) -> Parameter:
    name, _, default = text.partition(" = ")
    options = tuple(default.split(" | ")) if "|" in default else ("false", "true") if default == "false" else ()
    required = not default and not name.endswith("?")
    return Parameter(name.rstrip("?"), required, named_only, options[0] if options else default or None, options)


_METRIC = "metric = euclidean | manhattan | haversine"
_WRAPPER = "Around a monotone objective it is monotone, and applies to each agent."
_FUNCTIONS = (
    ("modular", "w", "Σ_v w[v]", "modular; w may have any sign"),
    ("fixed_cost", "c", "c if S is not empty, else 0", "monotone"),
    ("coverage", "covers, weight = 1", "Σ_t weight[t] · [some v covers t]", "monotone"),
    ("probabilistic_coverage", "p, weight = 1", "Σ_t weight[t] · (1 − Π_v (1 − p[v,t]))", "monotone"),
    ("facility_location", "sim, weight = 1", "Σ_t weight[t] · max_v sim[v,t]", "monotone"),
    ("saturated_coverage", "amount, cap, weight = 1", "Σ_t weight[t] · min(cap[t], Σ_v amount[v,t])", "monotone"),
    ("features", "amount, concave = sqrt | log1p, weight = 1", "Σ_t weight[t] · concave(Σ_v amount[v,t])", "monotone"),
    ("rank", "matroid", "the size of the largest independent subset of S", "monotone"),
    ("log_det", "kernel, ridge = 1", "ln det(I + K_S / ridge)", "monotone; K positive semidefinite"),
    ("mutual_information", "kernel", "½ (ln det K_S + ln det K_(V∖S) − ln det K)", "symmetric; K positive definite"),
    ("cut", "w, directed = false", "Σ w over the pairs with exactly one end in S", "symmetric, unless directed"),
    ("hypergraph_cut", "member, weight = 1", "Σ weight[t] over the t with members in and outside S", "symmetric"),
    ("redundancy", "sim", "Σ sim over the pairs inside S", "supermodular: it may only be subtracted"),
    ("joint", "term", "a coverage-like term, counted once over all (agent, element) pairs", "monotone"),
)
_FAMILIES = (
    ("all", "", "S = V", "upward closed"),
    ("cardinality", "*, min = 0, max?", "min ≤ |S| ≤ max", "a matroid if min = 0"),
    ("matroid", "matroid", "S is independent", "a matroid"),
    ("bases", "matroid", "S is a maximal set of a matroid or p-system", ""),
    ("knapsack", "size, limit", "Σ_v size[v] ≤ limit", "downward closed"),
    ("allow", "r", "S ⊆ r", "downward closed"),
    ("require", "r", "S ⊇ r", "upward closed"),
    ("independent_set", "conflict", "S holds no pair of conflict[v, v]", "a p-system, for the largest degree p"),
    ("vertex_cover", "edge", "S touches every pair of edge[v, v]", "upward closed"),
    ("hitting_set", "member, demand = 1", "S has at least demand[t] members of every t", "upward closed"),
    ("closure", "needs, proper = false", "u in S and needs[u, v] imply v in S", "a ring family; crossing if proper"),
    ("one_of", "option", "S is one of the sets listed by option[v, t]", ""),
    ("forest", "", "the edges in S hold no cycle", "a matroid"),
    ("spanning_tree", "", "the edges in S are a tree on all the nodes", "the bases of a matroid"),
    ("matching", "", "no two edges in S share a node", "a 2-system"),
    ("perfect_matching", "", "every node is on exactly one edge in S", ""),
    ("edge_cover", "", "every node is on an edge in S", "upward closed"),
    ("path", "source, target, directed = false", "S is exactly a simple path from source to target", ""),
    ("st_cut", "source, target, directed = false", "removing S leaves no path from source to target", "upward closed"),
    ("copies", "*, min = 0, max", "element v goes to between min[v] and max[v] agents", "only under `family`"),
)
_MATROIDS = (
    ("uniform", "r", "|S| ≤ r", ""),
    ("partition", "group, limit = 1", "at most limit[t] from each group t", "an element is in one group or none"),
    ("laminar", "group, limit", "at most limit[t] from each group t", "the groups are nested or disjoint"),
    ("graphic", "", "the edges in S are a forest", ""),
    ("transversal", "fits", "the elements of S can be matched to distinct t", ""),
    ("linear", "vectors", "the rows of vectors[v, t] in S are linearly independent", ""),
)
_DATA = (
    ("abs", "x", "|x|, entry by entry", ""),
    ("exp", "x", "e^x, entry by entry", ""),
    ("log", "x", "ln x, entry by entry", ""),
    ("floor", "x", "x rounded down to a whole number, entry by entry", ""),
    ("ceil", "x", "x rounded up to a whole number, entry by entry", ""),
    ("round", "x", "the nearest whole number, entry by entry; a half goes to the even one", ""),
    ("log1p", "x", "ln(1 + x), entry by entry", _WRAPPER),
    ("sqrt", "x", "√x, entry by entry", _WRAPPER),
    ("pow", "x, p", "x^p, entry by entry", f"{_WRAPPER} It then needs 0 < p ≤ 1."),
    ("min", "x, y?, *, over?", "the smaller of x and y; with x alone, its least entry", _WRAPPER),
    ("max", "x, y?, *, over?", "the larger of x and y; with x alone, its greatest entry", ""),
    ("sum", "x, over?", "the sum of x over some of its indices, or over all", ""),
    ("count", "set", "the number of members of a set or a relation", ""),
    ("transpose", "w", "w with its two sides swapped", ""),
    ("identity", "set, other?", "the relation of each member with itself", "sparse"),
    ("dot", "a, b?", "the inner product of each two points", "sparse if the points are"),
    ("distance", f"a, b?, *, {_METRIC}", "the distance between each two points", "dense; haversine gives km"),
    ("near", f"a, b?, *, radius, {_METRIC}", "the relation distance ≤ radius", "sparse"),
    (
        "similarity",
        "a, b?, *, metric = cosine | rbf, scale = 1, neighbors?",
        "max(0, cosine), or exp(−d² / (2 · scale²))",
        "sparse with `neighbors`",
    ),
)
_TABLES: dict[Kind, tuple[tuple[str, str, str, str], ...]] = {
    "function": _FUNCTIONS,
    "family": _FAMILIES,
    "matroid": _MATROIDS,
    "data": _DATA,
}
BUILTINS = {row[0]: Builtin(kind, *row) for kind, rows in _TABLES.items() for row in rows}
COVERAGE_LIKE = ("coverage", "probabilistic_coverage", "facility_location", "saturated_coverage", "features")
