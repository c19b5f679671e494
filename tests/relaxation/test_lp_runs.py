"""Whole runs with the relaxation, on problems that propagation alone does not close."""

import random

import highspy
import pytest

import xsolve
from tests.linear_models import knapsack, p_median, partitioning
from tests.portfolio.support import members_of
from xsolve.errors import OptionError
from xsolve.flat.atoms import variable_of
from xsolve.flat.rows import Comparison
from xsolve.flatten import flatten
from xsolve.options import parse_options
from xsolve.relaxation.prospect import prospect_of
from xsolve.xcsp3.reader import read_instance


def optimum_by_highs(text):
    flat = flatten(read_instance(text))
    assert not (len(flat.clauses) or len(flat.at_most_ones) or flat.constraints)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0)
    xs = [highs.addIntegral(domain.min, domain.max) for domain in flat.domains]

    def total(terms):
        return sum(a * xs[variable_of(x)] for x, a in terms.items())

    for row in flat.linears:
        left = total(row.terms)
        highs.addConstr(left == row.constant if row.op == Comparison.EQ else left <= row.constant)
    highs.minimize(total(flat.objective.terms))
    penalty = flat.objective.scale * round(highs.getObjectiveValue()) + flat.objective.offset
    return flat.objective.cost(penalty)


@pytest.mark.parametrize(
    "options",
    [{}, {"lp": True}, {"lp": True, "heur": "dom/wdeg"}, {"lp": True, "learn": True}],
    ids=str,
)
def test_proves_the_optimum_that_highs_finds(options):
    for text in knapsack(random.Random(0), 2, 50), partitioning(random.Random(0), 24, 150):
        result = xsolve.solve(text, **options)
        assert (result.status, result.cost) == ("OPTIMUM FOUND", optimum_by_highs(text))


def test_lookups_and_elements_reach_the_relaxation():
    text = p_median(random.Random(0), 12, 3)
    result = xsolve.solve(text, lp=True)
    assert result.cost == xsolve.solve(text, lp=False).cost
    assert result.statistics["failures"] < 20


def test_refutes_a_count_that_clauses_cannot():
    """30 nurses work 4 days of 7, and each day needs 18."""
    rows = [f"<list>x[{i}][]</list><condition>(le,4)</condition>" for i in range(30)]
    rows += [f"<list>x[][{j}]</list><condition>(ge,18)</condition>" for j in range(7)]
    text = f"""<instance format="XCSP3" type="CSP">
        <variables><array id="x" size="[30][7]">0 1</array></variables>
        <constraints>{"".join(f"<sum>{row}</sum>" for row in rows)}</constraints></instance>"""
    assert prospect_of(flatten(read_instance(text))).promise == 1
    assert xsolve.solve(text).status == "UNSATISFIABLE"


def test_the_options_choose_the_member():
    def relaxed(**settings):
        """For each member, whether it uses a relaxation."""
        return {"lp" in member.techniques for member in members_of(**settings)}

    assert (relaxed(), relaxed(lp=False), relaxed(lp=True)) == ({False, True}, {False}, {True})
    assert (relaxed(heur="lex"), relaxed(heur="lex", lp=True)) == ({False}, {True})
    with pytest.raises(OptionError, match="btd: it does not go with lp"):
        parse_options({"btd": True, "lp": True})
