"""`influence`: the expected reach of a set of seeds (Kempe, Kleinberg and Tardos), as coverage of a fixed sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.calls.builtin import builtin
from masolang.calls.edges import directed_edges
from masolang.calls.operands import Operands
from masolang.data.labels import Numbered
from masolang.errors import printable
from masolang.functions.influence.sampling import Network
from masolang.functions.maxima import SumOfMaxima
from masolang.ir import Domain, Function, Ids, Incidence, PerAgent

_SHARE_SLACK = 1e-6  # by which written or single-precision shares of one threshold may add up to more than 1
_FIXED, _FRESH = 0, 1  # the two streams of one seed


@dataclass(frozen=True, eq=False)
class Influence(SumOfMaxima):
    """The targets are reverse-reachable sets, drawn from one network for all agents or from one each."""

    networks: tuple[Network, ...]
    samples: int
    seed: int

    def fresh_estimate(self, agent: int, members: Ids) -> tuple[float, float]:
        own = agent if len(self.networks) > 1 else 0
        return self.networks[own].estimate(members, self.samples, np.random.default_rng([self.seed, _FRESH, own]))


@builtin(
    "function",
    "influence(p, weight = 1, model = cascade | threshold, samples = 100000, seed = 0)",
    "the expected weight that S reaches, itself included, where p[u,v] is u's effect on v",
    "monotone, submodular; it is worked out on a fixed sample of reverse-reachable sets",
)
def influence(operands: Operands) -> Function:
    """The expected reach of seeds in a network."""
    operands.probabilities("p")
    operands.nonnegative("weight")
    effect, weight = directed_edges(operands, "p"), operands.by_target("weight", operands.ground)
    samples, seed = operands.count("samples", least=1), operands.count("seed")
    blocks = 1 if effect.shared and weight.shared else len(operands.agents)
    limits.SPARSE_ENTRIES.check(blocks * samples, "the sample of `influence`", "give fewer `samples`")
    threshold = operands.call.option("model") == "threshold"
    if threshold:
        _check_shares(operands, effect, blocks)
    networks = tuple(Network(effect.of(agent), weight.of(agent), threshold) for agent in range(blocks))
    drawn = [each.sample(samples, np.random.default_rng([seed, _FIXED, at])) for at, each in enumerate(networks)]
    width = max(len(weights) for _, weights in drawn)
    for sets, _ in drawn:
        sets.resize(operands.n, width)
    matrix = Incidence(sparse.vstack([sets for sets, _ in drawn], format="csr"), operands.n)
    weights = PerAgent(np.array([np.pad(weights, (0, width - len(weights))) for _, weights in drawn]))
    operands.texts |= {"covers": "reaches", "weight": "sampled"}
    return Influence("coverage", matrix, weights, Domain("sample", Numbered(range(width))), networks, samples, seed)


def _check_shares(operands: Operands, effect: Incidence, blocks: int) -> None:
    for agent in range(1 if effect.shared else blocks):
        shares = effect.of(agent).sum(axis=0)
        if len(over := np.flatnonzero(shares > 1 + _SHARE_SLACK)):
            found = f"into {printable(operands.ground.show(int(over[0])))} it is {shares[over[0]]:.10g}"
            message = f"must add up to at most 1 into each member under `threshold`, but {found}"
            raise operands.error("p", message, "divide each p[u, v] by the sum over u, or use model = cascade")
