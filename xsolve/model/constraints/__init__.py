"""One immutable class per form of constraint, each with its meaning in plain Python."""

from xsolve.model.constraints.base import Constraint
from xsolve.model.constraints.comparison import (
    AllDifferent,
    AllDifferentLists,
    AllEqual,
    Lex,
    Ordered,
    Precedence,
)
from xsolve.model.constraints.connection import (
    Channel,
    ChannelValue,
    Circuit,
    Element,
    ElementMatrix,
    ExtremumArg,
    Maximum,
    Minimum,
)
from xsolve.model.constraints.counting import Cardinality, Count, NValues, Sum
from xsolve.model.constraints.intension import Intension, IntensionGroup
from xsolve.model.constraints.logic import Meta, Reified
from xsolve.model.constraints.packing import BinLoads, BinPacking, Cumulative, NoOverlap
from xsolve.model.constraints.tables import STAR, Extension, HybridTable, Mdd, Regular

__all__ = [
    "STAR",
    "AllDifferent",
    "AllDifferentLists",
    "AllEqual",
    "BinLoads",
    "BinPacking",
    "Cardinality",
    "Channel",
    "ChannelValue",
    "Circuit",
    "Constraint",
    "Count",
    "Cumulative",
    "Element",
    "ElementMatrix",
    "Extension",
    "ExtremumArg",
    "HybridTable",
    "Intension",
    "IntensionGroup",
    "Lex",
    "Maximum",
    "Mdd",
    "Meta",
    "Minimum",
    "NValues",
    "NoOverlap",
    "Ordered",
    "Precedence",
    "Regular",
    "Reified",
    "Sum",
]
