"""Large neighbourhood search with the relaxation, which also suggests a neighbourhood.

Source: Danna, Rothberg and Le Pape, "Exploring relaxation induced neighborhoods to improve MIP
solutions".
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.xsolve.engine.types import i32, view_of
from cython.cimports.xsolve.relaxation.program import VALUE, Program, value_in
from cython.cimports.xsolve.relaxation.propagator import LinearRelaxation
from cython.cimports.xsolve.search.context import Context
from cython.cimports.xsolve.search.neighbourhoods.lns import Lns
from cython.cimports.xsolve.search.neighbourhoods.neighbourhood import Neighbourhood
from cython.cimports.xsolve.search.neighbourhoods.selection import Selection
from cython.cimports.xsolve.simplex.sparse import Entry, p_Entry, sort_by_value

from xsolve.options import Options
from xsolve.search.neighbourhoods import neighbourhoods_of
from xsolve.search.neighbourhoods.connected import Connected
from xsolve.search.neighbourhoods.selection import movable

FAILURES = 200  # for each neighbourhood


@cython.final
@cython.cclass
class Disagreement(Neighbourhood):
    """Frees the variables on which the solution and the root's point differ, and then, with some
    noise, those whose reduced costs are smallest."""

    program: Program
    ranking: p_Entry

    def __init__(self, program: Program, selection: Selection) -> None:
        Neighbourhood.__init__(self, selection)
        self.program = program
        memory = self.store.arena.zeros(selection.n * cython.sizeof(Entry))
        self.ranking = cython.cast(p_Entry, memory)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        size: i32 = 0
        for k in range(self.selection.n):
            i = self.selection.order[k]
            if not self.store.is_fixed(view_of(i)):
                noise = (1 + self.context.random(1000)) / 1000.0
                self.ranking[size] = Entry(i, (self.reluctance(i) + 1e-9) * noise)
                size += 1
        sort_by_value(self.ranking, size)
        self.network.work += 30 * size + self.program.n
        for k in range(size):
            self.selection.choose(self.ranking[k].index)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reluctance(self, variable: i32) -> cython.double:
        """What the relaxation says that it costs, at least, to give the variable another value."""
        first, end = self.program.first_column[variable], self.program.first_column[variable + 1]
        least: cython.double = INFINITY if first < end else 0
        for j in range(first, end):
            column = self.program.columns + j
            if column.root_low < column.root_high:
                value = value_in(column.quantity, self.context.solution)
                if fabs(value - column.root_value) > 0.1:
                    return 0
                # Among several, the true atom and the value are basic, and so tell nothing.
                if end - first <= 2 or (value == 0 and column.quantity.op != VALUE):
                    least = min(least, fabs(column.root_cost))
        return least


@cython.final
@cython.cclass
class Support(Neighbourhood):
    """Keeps some of what the solution takes, and nothing of what it leaves: no value at a minimum.

    The relaxation can choose among very many sets, as long as few elements are left to cover.
    """

    related: Neighbourhood

    def __init__(self, selection: Selection) -> None:
        Neighbourhood.__init__(self, selection)
        self.related = Connected(selection)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, count: i32) -> cython.void:
        self.related.choose(count)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def can_keep(self, variable: i32) -> cython.bint:
        above: cython.bint = self.context.solution[variable] > self.store.min(view_of(variable))
        return above and Neighbourhood.can_keep(self, variable)


@cython.final
@cython.cclass
class RelaxedLns(Lns):
    lp: LinearRelaxation

    def __init__(self, context: Context, options: Options, lp: LinearRelaxation) -> None:
        selection = Selection(context, movable(context, context.problem.primary), independent=False)
        own = [Disagreement(lp.program, selection), Support(selection)]
        Lns.__init__(self, context, options, own + neighbourhoods_of(context), FAILURES)
        self.lp = lp

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def assume(self) -> cython.bint:
        self.lp.enable(False)  # or it would be solved for each variable that is fixed
        consistent: cython.bint = Lns.assume(self)
        self.lp.enable(True)
        return consistent and self.network.propagate()
