"""Random models whose constraints are linear comparisons and quotas, in every scope. All data is synthetic."""

import numpy as np

import masolang

HEAD = """agents who = 1..{k}
ground item = 1..{n}
set group = 1..3
relation apart[item, group]
relation mixed[item, group]
relation runs[who, group]
relation own[who, item, group]
relation sees[item, group]
param cost[who, item]
param worth[who, item]
param few[group]
param many[group]
"""
STATEMENTS = [
    "family quota(apart, max = many)",
    "family quota(apart, min = few, max = many)",
    "family quota(apart, min = few)",
    "family quota(mixed, max = many)",
    "family quota(mixed, min = few)",
    "capacity quota(apart, min = few, max = many)",
    "capacity quota(mixed, max = many)",
    "capacity quota(own, max = many)",
    "capacity for each group: modular(own) >= few",
    "capacity size() <= 2",
    "capacity size() == 1",
    "total size() >= 2",
    "total for each group: modular(runs) <= many",
    "total for each group: modular(runs) >= few",
    "total for each group: modular(own) == few",
    "total for each group: modular(own) <= many - 1",
    "total for each item: modular(cost > 2) <= 1",
    "total modular(cost) <= 7.5",
    "total modular(cost) <= -1",
    "total modular(cost) >= 6",
    "total modular(cost - 3) <= 1",
    "family all",
    "capacity for 1: require({2})",
]


def counting_model(seed, objective="maximize objective modular(worth)"):
    rng = np.random.default_rng([seed, 3])
    k = int(rng.integers(1, 4))
    n, one_group = 3 if k == 3 else 4, np.eye(4, 3)
    data = {
        "apart": one_group[rng.integers(4, size=n)],
        "runs": one_group[rng.integers(3, size=k)],
        "own": one_group[rng.integers(4, size=(k, n))],
        "mixed": rng.random((n, 3)) < 0.6,
        "sees": rng.random((n, 3)) < 0.5,
        "cost": rng.integers(1, 6, (k, n)),
        "worth": rng.integers(0, 9, (k, n)),
        "few": rng.random(3) < 0.4,
        "many": rng.integers(1, 3, 3),
    }
    statements = list(rng.choice(STATEMENTS, rng.integers(1, 4), replace=False))
    if k > 1 and "family all" not in statements and rng.random() < 0.25:
        statements.append("family copies(max = 2)")
    return masolang.compile(HEAD.format(k=k, n=n) + "\n".join([*statements, objective]), data)._lifted
