"""The immutable form of a model: functions and families over integer ids."""

from masolang.ir.arrays import NO_IDS, Floats, Ids, Incidence, Mask, PerAgent, Sets
from masolang.ir.curves import Curve
from masolang.ir.domain import Domain, Label, Origin
from masolang.ir.family import Covering, Family, Packing
from masolang.ir.function import Function
from masolang.ir.graph import Graph
from masolang.ir.matroid import Matroid
from masolang.ir.oracles import CachedOracle, IndependenceSystem, SetFunction
from masolang.ir.problem import Constraint, Copies, Problem
from masolang.ir.rows import Rows
from masolang.ir.scope import Scope
from masolang.ir.shape import Shape
from masolang.ir.slices import Piece, SliceLimits, Slices
from masolang.ir.sums import Sum, Term
