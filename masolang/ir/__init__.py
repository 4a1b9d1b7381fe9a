"""The immutable form of a model: functions and families over integer ids."""

from .arrays import NO_IDS, Floats, Ids, Incidence, Mask, PerAgent
from .bases import Bases
from .curves import Curve
from .domain import Domain, Label, Origin
from .families import (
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
from .functions import (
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
from .graph import Graph
from .matroids import Graphic, Laminar, Linear, Matroid, Transversal, Uniform
from .networks import EdgeCover, Matching, Path, PerfectMatching, SpanningTree, StCut
from .oracles import CachedOracle, IndependenceSystem, SetFunction
from .problem import Constraint, Copies, Problem, Sets
from .rows import Rows
