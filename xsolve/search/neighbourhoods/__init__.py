"""The kinds of neighbourhood of large neighbourhood search, and which of them suit an instance."""

from xsolve.flat.atoms import variable_of
from xsolve.flat.constraints import Circuit
from xsolve.search.context import Context
from xsolve.search.neighbourhoods.connected import Connected, Costly
from xsolve.search.neighbourhoods.neighbourhood import Neighbourhood
from xsolve.search.neighbourhoods.orders import Orders
from xsolve.search.neighbourhoods.path import Path
from xsolve.search.neighbourhoods.scopes import deciding, ordered_pairs
from xsolve.search.neighbourhoods.selection import Selection, movable
from xsolve.search.neighbourhoods.simple import Propagated, SameValue, Segments
from xsolve.search.neighbourhoods.window import Packed, Shift, Window

#: The kinds for any instance. They choose among the variables that decide the others.
NEIGHBOURHOODS = [Neighbourhood, Segments, Connected, SameValue, Costly]
#: Those that choose among all variables, and fix them one by one.
STEPWISE = [Neighbourhood, Segments, Propagated, Costly]


def neighbourhoods_of(context: Context) -> list[Neighbourhood]:
    """For a context that has a solution. Those whose runs cost least come first."""
    flat = context.problem.flat
    found: list[Neighbourhood] = []
    if len(tasks := movable(context, flat.tasks)) > 1:
        selection = Selection(context, tasks, independent=True)
        if len(pairs := ordered_pairs(flat, tasks)):
            found += [Orders(selection, pairs, scattered) for scattered in (False, True)]
        found += [Shift(selection), Window(selection), Packed(selection)]
    if circuits := [c for c in flat.constraints if isinstance(c, Circuit)]:
        longest = max(circuits, key=lambda circuit: len(circuit.successors))
        successors = movable(context, map(variable_of, longest.successors))
        found.append(Path(Selection(context, successors, independent=True), longest))
    everything = Selection(context, movable(context, flat.primary), independent=False)
    if context.allows_worse:  # no other network still allows the solution, as `deciding` needs
        selection = Selection(context, deciding(context, flat.primary), independent=True)
        found += [kind(selection) for kind in NEIGHBOURHOODS]
    kinds = STEPWISE if context.allows_worse else dict.fromkeys(STEPWISE + NEIGHBOURHOODS)
    return found + [kind(everything) for kind in kinds]
