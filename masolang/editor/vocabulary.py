"""What each built-in word of the language means, for hover, completion and highlighting."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Kind = Literal["keyword", "function", "family", "matroid", "data function", "option"]


@dataclass(frozen=True)
class Word:
    kind: Kind
    signature: str
    meaning: str
    properties: str = ""

    @property
    def name(self) -> str:
        return self.signature.replace("(", " ").split()[0]

    def markdown(self) -> str:
        return "\n\n".join(filter(None, [f"```maso\n{self.signature}\n```", self.meaning, self.properties]))


_MONOTONE = "Submodular and monotone."
_SYMMETRIC = "Submodular and symmetric."
_WRAPPER = "Applies to each agent. Of a monotone `e`, it is submodular and monotone. On data, it acts entry by entry."
_DOWN = "Downward closed."
_UP = "Upward closed."

_KEYWORDS = (
    ("ground NAME", "The ground set: the elements to choose from. A model has exactly one."),
    ("agents NAME", "The agents, each of which gets its own set. Without it there is a single agent."),
    ("set NAME", "Any other index. With no source, its members are those that the data mentions."),
    ("param NAME[INDEX, ...]", "Numbers over the indices, or a scalar."),
    ("relation NAME[INDEX, ...]", "A set of tuples. It counts as 0 or 1 in arithmetic."),
    ("let NAME = EXPRESSION", "Data derived from other data."),
    ("oracle NAME", "A set function or independence test supplied from Python."),
    ("maximize", "Make the sum of the agents' objectives as large as possible."),
    ("minimize", "Make the sum of the agents' objectives as small as possible."),
    ("objective EXPRESSION", "Adds a function to every agent's objective, or with `for` to some agents'."),
    ("family FAMILY", "Constrains the union of the agents' sets."),
    ("capacity FAMILY", "Constrains every agent's own set, or with `for` some agents'."),
    ("for AGENT:", "Limits an `objective` or `capacity` to one agent, or to those in braces."),
    ('from "FILE"', "Reads CSV, TSV, xlsx, Parquet, .npy or .npz, relative to the model's folder."),
    ('sheet "NAME"', "The sheet of a workbook to read."),
    ("wide", "The file's other headers are the members of the last index."),
    ("where CONDITION", "Keeps the rows of the file that match."),
    ("default NUMBER", "The value of a missing entry. Sparse data with `default 0` stays sparse."),
)
_FUNCTIONS = (
    ("modular(w)", "f(S) = Σ_v w[v]", "Modular. The weights may have any sign."),
    ("fixed_cost(c)", "f(S) = c if S is not empty", _MONOTONE),
    ("coverage(covers, weight = 1)", "f(S) = Σ_t weight[t] · [some v in S covers t]", _MONOTONE),
    ("probabilistic_coverage(p, weight = 1)", "f(S) = Σ_t weight[t] · (1 − Π_v (1 − p[v,t]))", _MONOTONE),
    ("facility_location(sim, weight = 1)", "f(S) = Σ_t weight[t] · max_v sim[v,t]", _MONOTONE),
    ("saturated_coverage(amount, cap, weight = 1)", "f(S) = Σ_t weight[t] · min(cap[t], Σ_v amount[v,t])", _MONOTONE),
    ("features(amount, concave = sqrt, weight = 1)", "f(S) = Σ_t weight[t] · concave(Σ_v amount[v,t])", _MONOTONE),
    ("rank(MATROID)", "f(S) = the size of a largest independent subset of S", _MONOTONE),
    ("log_det(kernel, ridge = 1)", "f(S) = ln det(I + K_S / ridge), for a positive semidefinite K", _MONOTONE),
    ("mutual_information(kernel)", "f(S) = ½ (ln det K_S + ln det K_(V∖S) − ln det K)", _SYMMETRIC),
    (
        "cut(w, directed = false)",
        "f(S) = Σ w[u,v] over pairs with one end in S",
        "Submodular. Symmetric if undirected.",
    ),
    ("hypergraph_cut(member, weight = 1)", "f(S) = Σ weight[t] over t with members in and outside S", _SYMMETRIC),
    ("redundancy(sim)", "f(S) = Σ sim[u,v] over pairs inside S", "Supermodular, so it may only be subtracted."),
    ("joint(TERM)", "A coverage-like term over all agents' sets at once: a shared target counts once.", _MONOTONE),
    ("sqrt(e)", "f(S) = √e(S)", _WRAPPER),
    ("log1p(e)", "f(S) = ln(1 + e(S))", _WRAPPER),
    ("pow(e, p)", "f(S) = e(S)^p, for 0 < p ≤ 1", _WRAPPER),
    ("min(e, cap)", "f(S) = min(e(S), cap). With one argument or `over`, the smallest entry of data.", _WRAPPER),
)
_FAMILIES = (
    ("all", "S = V: every element is assigned.", _UP),
    ("cardinality(min = 0, max = ...)", "min ≤ |S| ≤ max", "A matroid if min is 0. Upward closed with no max."),
    ("matroid(MATROID)", "S is independent in the matroid.", _DOWN),
    ("bases(MATROID)", "S is a base of the matroid, or a maximal set of a p-system."),
    ("knapsack(size, limit)", "Σ_v size[v] ≤ limit", _DOWN),
    ("allow(r)", "S ⊆ r", _DOWN),
    ("require(r)", "S ⊇ r", _UP),
    ("independent_set(conflict)", "S holds no pair of `conflict`.", "A p-system, for p the largest degree."),
    ("vertex_cover(edge)", "S touches every pair of `edge`.", _UP),
    ("hitting_set(member, demand = 1)", "S has at least demand[t] members of every t.", _UP),
    ("closure(needs, proper = false)", "u in S and needs[u,v] imply v in S.", "A ring family; crossing if proper."),
    ("one_of(option)", "S equals one of the sets that `option[v, t]` lists."),
    ("forest", "The edges in S form no cycle.", "A matroid."),
    ("spanning_tree", "The edges in S form a tree that reaches every node.", "The bases of a matroid."),
    ("matching", "No two edges in S share a node.", "A 2-system."),
    ("perfect_matching", "Every node is on exactly one edge in S."),
    ("edge_cover", "Every node is on some edge in S.", _UP),
    ("path(source, target, directed = false)", "The edges in S are exactly a simple path from source to target."),
    ("st_cut(source, target, directed = false)", "Removing the edges in S leaves no path from source to target.", _UP),
    ("copies(min = 0, max = ...)", "Element v goes to between min[v] and max[v] agents.", "Only under `family`."),
)
_MATROIDS = (
    ("uniform(r)", "S is independent when |S| ≤ r."),
    ("partition(group, limit = 1)", "S has at most limit[t] members of each of the disjoint groups t."),
    ("laminar(group, limit)", "S has at most limit[t] members of each group t. Groups are nested or disjoint."),
    ("graphic", "S is independent when its edges form a forest."),
    ("transversal(fits)", "S is independent when its members can be matched to distinct t."),
    ("linear(vectors)", "S is independent when its rows of `vectors[v, t]` are linearly independent."),
)
_DATA_FUNCTIONS = (
    ("abs(x)", "The absolute value of each entry."),
    ("exp(x)", "e to the power of each entry."),
    ("log(x)", "The natural logarithm of each entry."),
    ("max(x, y)", "The larger of two entries. With one argument or `over`, the largest entry."),
    ("sum(x, over = INDEX)", "The sum over one index, or with no `over` of all entries."),
    ("count(SET)", "The number of members of a set."),
    ("transpose(w)", "`w` with the two sides of its repeated index swapped."),
    ("distance(a, b, metric = euclidean)", "The distance between each two points. `b` is optional."),
    ("near(a, b, radius = ..., metric = euclidean)", "The relation distance ≤ radius, kept sparse. `b` is optional."),
    (
        "similarity(a, b, metric = cosine, scale = 1, neighbors = ...)",
        "The similarity of each two points. `neighbors` keeps only the most similar. `b` is optional.",
    ),
)
_OPTIONS = (
    ("euclidean", "Straight-line distance."),
    ("manhattan", "The sum of the differences of the coordinates."),
    ("haversine", "Great-circle distance in km, from [latitude, longitude] in degrees."),
    ("cosine", "max(0, the cosine of the angle between two points)"),
    ("rbf", "exp(−d² / (2 · scale²)), for d the distance between two points"),
)
_TABLES: dict[Kind, tuple[tuple[str, ...], ...]] = {
    "keyword": _KEYWORDS,
    "function": _FUNCTIONS,
    "family": _FAMILIES,
    "matroid": _MATROIDS,
    "data function": _DATA_FUNCTIONS,
    "option": _OPTIONS,
}
WORDS = {word.name: word for kind, rows in _TABLES.items() for word in (Word(kind, *row) for row in rows)}


def names(*kinds: Kind) -> list[str]:
    return [name for name, word in WORDS.items() if word.kind in kinds]


def called() -> list[str]:
    """The built-ins that are followed by arguments."""
    return [name for name, word in WORDS.items() if word.signature.startswith(f"{name}(")]


def bare() -> list[str]:
    """The families and matroids that take no arguments."""
    return [name for name in names("family", "matroid") if name == WORDS[name].signature]
