"""The immutable form of a model: functions and families over integer ids."""

from masolang.ir.arrays import NO_IDS, Floats, Ids, Incidence, Mask, PerAgent
from masolang.ir.bases import Bases
from masolang.ir.curves import Curve
from masolang.ir.domain import Domain, Label, Origin
from masolang.ir.families import (
    Allow,
    Cardinality,
    Closure,
    Covering,
    Family,
    HittingSet,
    Independent,
    IndependentSet,
    Knapsack,
    OneOf,
    OracleFamily,
    Packing,
    Require,
    VertexCover,
)
from masolang.ir.functions import (
    Concave,
    FixedCost,
    Function,
    LogDet,
    Modular,
    MutualInformation,
    OracleFunction,
    OverTargets,
    Pairwise,
    Rank,
    Shape,
    Sum,
    SumOfConcave,
    SumOfMaxima,
    Term,
)
from masolang.ir.graph import Graph
from masolang.ir.matroids import Graphic, Laminar, Linear, Matroid, Transversal, Uniform
from masolang.ir.networks import EdgeCover, Matching, Path, PerfectMatching, SpanningTree, StCut
from masolang.ir.oracles import CachedOracle, IndependenceSystem, SetFunction
from masolang.ir.problem import Constraint, Copies, Problem, Sets
from masolang.ir.rows import Rows
