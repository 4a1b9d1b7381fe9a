"""A seeded search for counterexamples to what an oracle's author declares. It is complete on a few elements."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from masolang.errors import MasoError, printable
from masolang.ir import CachedOracle

_COMPLETE_UP_TO = 7  # elements
_TRIALS = 40
_LARGEST_SAMPLE = 128
_TOLERANCE = 1e-6  # of the values compared: a user's function may work in single precision


def _value(oracle: CachedOracle, members: Iterable[int]) -> float:
    return oracle(np.fromiter(members, np.int64))


def _shown(oracle: CachedOracle, members: Sequence[int]) -> str:
    return printable(f"{{{oracle.ground.list(sorted(members), most=8)}}}")


def _subsets(n: int) -> Iterator[list[int]]:
    return (list(members) for size in range(n + 1) for members in itertools.combinations(range(n), size))


def _samples(n: int) -> Iterator[tuple[list[int], list[int], int]]:
    """A set, a larger set that holds it, and an element outside both."""
    if n <= _COMPLETE_UP_TO:
        for small in _subsets(n):
            for extra, element in itertools.product(sorted(set(range(n)) - set(small)), repeat=2):
                yield small, small if extra == element else [*small, extra], element
        return
    rng = np.random.default_rng(0)
    for trial in range(_TRIALS):
        size = n if trial < 2 and n <= 64 * _LARGEST_SAMPLE else round(min(n, _LARGEST_SAMPLE) ** rng.uniform(0.3, 1))
        element, *large = rng.choice(n, max(size, 2), replace=False).tolist()
        yield large[: rng.integers(len(large)) * (trial % 2)], large, element


def check_set_function(oracle: CachedOracle) -> None:
    declared, n = oracle.declared, len(oracle.ground)

    def fault(claim: str, *sets: Sequence[int]) -> MasoError:
        facts = ", ".join(dict.fromkeys(f"f({_shown(oracle, each)}) = {_value(oracle, each):.10g}" for each in sets))
        return MasoError(f"the oracle `{oracle.name}` {claim}: {facts}")

    for trial, (small, large, element) in enumerate(_samples(n)):
        sets = small, [*small, element], large, [*large, element]
        values = [_value(oracle, members) for members in sets]
        slack = _TOLERANCE * max(map(abs, values)) + 1e-12
        if values[3] - values[2] > values[1] - values[0] + slack:
            name = printable(oracle.ground.show(element))
            raise fault(f"is not submodular, since {name} adds more to a larger set", *sets)
        if declared.monotone and values[3] < values[2] - slack:
            raise fault("is declared monotone, but is not", *sets[2:])
        if declared.nonnegative and min(values) < -slack:
            raise fault("is declared nonnegative, but is not", sets[int(np.argmin(values))])
        if declared.symmetric and (n <= _LARGEST_SAMPLE or trial < 4):
            rest = np.setdiff1d(np.arange(n), sets[3]).tolist()
            if abs(_value(oracle, rest) - values[3]) > slack:
                raise fault("is declared symmetric, but is not", sets[3], rest)


def check_system(oracle: CachedOracle) -> None:
    n, claim = len(oracle.ground), f"the oracle `{oracle.name}` is not an independence system"
    if not _value(oracle, []):
        raise MasoError(f"{claim}: it rejects the empty set")

    def check_subsets(members: list[int]) -> None:
        for smaller in ([*members[:at], *members[at + 1 :]] for at in range(min(len(members), _COMPLETE_UP_TO))):
            if not _value(oracle, smaller):
                found = f"it accepts {_shown(oracle, members)} but rejects its subset {_shown(oracle, smaller)}"
                raise MasoError(f"{claim}, which is downward closed: {found}")

    for _, members, _ in _samples(n):
        if _value(oracle, members):
            check_subsets(members)
    for pool, maximal in _maximal_sets(oracle, n):
        for members in maximal:
            check_subsets(members)
        small, large = min(maximal, key=len), max(maximal, key=len)
        if len(large) > oracle.declared.p * len(small):
            kind = "a matroid (p = 1)" if oracle.declared.p == 1 else f"a p-system with p = {oracle.declared.p:g}"
            found = f"both {_shown(oracle, small)} and {_shown(oracle, large)} are maximal in {_shown(oracle, pool)}"
            raise MasoError(f"the oracle `{oracle.name}` is not {kind}: {found}", "declare a larger p")


def _maximal_sets(oracle: CachedOracle, n: int) -> Iterator[tuple[list[int], list[list[int]]]]:
    """Some pools of elements, each with accepted sets that no other element of the pool can join."""
    if n <= _COMPLETE_UP_TO:
        accepted = {frozenset(members) for members in _subsets(n) if _value(oracle, members)}
        for pool in _subsets(n):
            inside = (each for each in accepted if each.issubset(pool))
            yield pool, sorted(sorted(s) for s in inside if all(v in s or s | {v} not in accepted for v in pool))
        return
    rng = np.random.default_rng(0)
    for size in (4, 6, 8, 8, 12, 16, 24, 48):
        pool = rng.choice(n, min(size, n), replace=False).tolist()
        yield pool, [_greedy(oracle, rng.permutation(pool).tolist()) for _ in range(4)]


def _greedy(oracle: CachedOracle, order: Sequence[int]) -> list[int]:
    taken: list[int] = []
    for element in order:
        if _value(oracle, [*taken, element]):
            taken.append(element)
    return taken
