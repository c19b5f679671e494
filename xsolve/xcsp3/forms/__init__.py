"""One reader per constraint tag: a function from its Form to constraints of the model."""

from collections.abc import Callable, Iterator

from xsolve.model.constraints import Constraint
from xsolve.xcsp3.form import Form
from xsolve.xcsp3.forms import (
    automata,
    comparison,
    connection,
    counting,
    intension,
    packing,
    tables,
)

READERS: dict[str, Callable[[Form], Iterator[Constraint]]] = {
    "intension": intension.read_intension,
    "clause": intension.read_clause,
    "instantiation": intension.read_instantiation,
    "refutation": intension.read_refutation,
    "extension": tables.read_extension,
    "regular": automata.read_regular,
    "mdd": automata.read_mdd,
    "stretch": automata.read_stretch,
    "allDifferent": comparison.read_all_different,
    "allEqual": comparison.read_all_equal,
    "ordered": comparison.read_ordered,
    "lex": comparison.read_lex,
    "precedence": comparison.read_precedence,
    "sum": counting.read_sum,
    "count": counting.read_count,
    "nValues": counting.read_n_values,
    "cardinality": counting.read_cardinality,
    "knapsack": counting.read_knapsack,
    "flow": counting.read_flow,
    "minimum": connection.read_extremum,
    "maximum": connection.read_extremum,
    "minimumArg": connection.read_extremum_arg,
    "maximumArg": connection.read_extremum_arg,
    "element": connection.read_element,
    "channel": connection.read_channel,
    "circuit": connection.read_circuit,
    "noOverlap": packing.read_no_overlap,
    "cumulative": packing.read_cumulative,
    "binPacking": packing.read_bin_packing,
}
