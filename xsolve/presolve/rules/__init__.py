"""The rules of presolve, in the order that they run."""

from xsolve.presolve.rules.aliases import merge_aliases
from xsolve.presolve.rules.at_most_ones import tidy_at_most_ones
from xsolve.presolve.rules.bounds import narrow_bounds
from xsolve.presolve.rules.chains import add_up_chains
from xsolve.presolve.rules.clauses import tidy_clauses
from xsolve.presolve.rules.cliques import bound_by_cliques
from xsolve.presolve.rules.costs import shift_costs
from xsolve.presolve.rules.counts import tidy_counts
from xsolve.presolve.rules.dominance import fix_by_repairs
from xsolve.presolve.rules.dual import fix_dominated
from xsolve.presolve.rules.duplicates import drop_duplicates
from xsolve.presolve.rules.gaps import bound_gaps
from xsolve.presolve.rules.linears import tidy_linears
from xsolve.presolve.rules.literals import replace_literals
from xsolve.presolve.rules.members import tidy_members
from xsolve.presolve.rules.options import drop_dominated_options
from xsolve.presolve.rules.probing import probe
from xsolve.presolve.rules.slacks import remove_slacks
from xsolve.presolve.rules.tables import unfold_tables
from xsolve.presolve.rules.totals import remove_tested_totals
from xsolve.presolve.rules.unread import remove_unread

#: They run first, and after each rule that changes the model.
TIDYING = (tidy_counts, tidy_members, narrow_bounds, tidy_linears, tidy_at_most_ones, tidy_clauses)
CHEAP = (
    unfold_tables,
    merge_aliases,
    replace_literals,
    add_up_chains,
    remove_slacks,
    remove_tested_totals,
    remove_unread,
    fix_dominated,
    fix_by_repairs,
)
#: They wait for the cheap ones, which the bounds that probing finds could get in the way of.
COSTLY = (drop_duplicates, drop_dominated_options, bound_by_cliques, bound_gaps, probe, shift_costs)
RULES = TIDYING + CHEAP + COSTLY
