"""Adds up a long chain of equations, such as the running totals s[i+1] = s[i] + x[i], into one.

Each decision on such a chain moves the bounds of all the later totals, so a dive takes quadratic
time and trail. One long sum costs O(1) for each decision.

A *link* is a variable that occurs in two equations and nowhere else. The equations before it in
the chain confine it to an interval, and so do those after it. If its domain holds all that the two
intervals share, the domain says nothing, and the link is substituted away (an implied free
variable: Andersen and Andersen, "Presolving in linear programming").
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from xsolve.flat.atoms import Mask, View, are_true, variable_of, variables_of
from xsolve.flat.model import FlatModel
from xsolve.flat.rows import Comparison, Linear, Linears, concatenate, extent, magnitude
from xsolve.parameters import PARAMETERS
from xsolve.presolve.postsolve import RunningTotals
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.substitution import SAFE_MAGNITUDE
from xsolve.presolve.task import INTERPRETED, Task
from xsolve.util.halting import polled


class Equation(NamedTuple):
    """An equation of a chain, without its links, and signed so that the links cancel."""

    number: int
    row: Linear
    #: The link to the next equation equals `sign` times the sum of (terms - constant) over this
    #: equation and all before it. The last equation has no link, and the sign 0.
    link: View | None
    sign: int


@rule("chains", Keeps.EVERY_SOLUTION)
def add_up_chains(model: FlatModel, task: Task) -> FlatModel:
    links = _links(model, task)
    is_linked = model.linears.total(links) > 0
    n_entries = int(model.linears.sizes[is_linked].sum())
    if is_linked.sum() < PARAMETERS.shortest_chain or not task.affords(INTERPRETED * n_entries):
        return model
    numbers = np.flatnonzero(is_linked).tolist()
    rows = dict(zip(numbers, model.linears.keep_rows(is_linked), strict=True))
    ends: dict[View, list[int]] = {}
    owners = model.linears.spread(np.arange(len(model.linears)))[links].tolist()
    for x, number in zip(model.linears.view[links].tolist(), owners, strict=True):
        ends.setdefault(x, []).append(number)

    needed = {x for chain in _chains(rows, ends) for x in _needed_links(model, chain)}
    chains = list(_chains(rows, {x: pair for x, pair in ends.items() if x not in needed}))
    if not chains:
        return model
    kept = np.ones(len(model.linears), bool)
    kept[[equation.number for chain in chains for equation in chain]] = False
    sums = Linears.of([_sum(chain) for chain in chains])
    model = replace(model, linears=concatenate([model.linears.keep_rows(kept), sums]))
    return task.remove(model, _totals(chains))


def _links(model: FlatModel, task: Task) -> Mask:
    """By entry of the linear rows. An equation has at most two: those with the largest domains."""
    rows = model.linears
    variables = variables_of(rows.view)
    equations = (rows.op == Comparison.EQ) & are_true(rows.guard)
    links = np.zeros(len(variables), bool)
    if equations.sum() < PARAMETERS.shortest_chain:
        return links
    domains = task.domains(model)
    loose = task.removable(model) & (task.usage(model).total == 2) & ~domains.holed
    fitting = rows.spread(equations) & loose[variables] & (np.abs(rows.coefficient) == 1)
    for _ in range(2):
        sizes = np.where(fitting & ~links, domains.size[variables], 0)
        is_largest = (sizes > 0) & (sizes == rows.spread(rows.reduce(np.maximum, sizes)))
        last = rows.reduce(np.maximum, np.where(is_largest, np.arange(len(sizes)), -1), -1)
        links[last[last >= 0]] = True
    return links & (np.bincount(variables[links], minlength=len(loose)) == 2)[variables]


def _chains(rows: dict[int, Linear], ends: dict[View, list[int]]) -> Iterator[list[Equation]]:
    """The long paths of equations, given the two that each link joins. Cycles are left alone."""
    links_of = {number: [x for x in row.terms if x in ends] for number, row in rows.items()}
    last_of_a_path: set[int] = set()
    for number in polled(rows):
        if len(links_of[number]) != 1 or number in last_of_a_path:
            continue
        chain: list[Equation] = []
        link, factor = None, 1
        while True:
            row = rows[number]
            link = next((x for x in links_of[number] if x != link), None)
            terms = {x: factor * a for x, a in row.terms.items() if x not in ends}
            signed = row._replace(terms=terms, constant=factor * row.constant)
            sign = 0 if link is None else -factor * row.terms[link]
            chain.append(Equation(number, signed, link, sign))
            if link is None:
                break
            number = sum(ends[link]) - number
            factor = sign * rows[number].terms[link]
        last_of_a_path.add(number)
        if len(chain) >= PARAMETERS.shortest_chain:
            yield chain


def _needed_links(model: FlatModel, chain: list[Equation]) -> Iterator[View]:
    """Those whose domains constrain the other variables; all, if the sum could overflow."""

    def bounds(x: View) -> tuple[int, int]:
        domain = model.domains[variable_of(x)]
        return domain.min, domain.max

    rows = [equation.row for equation in chain]
    # A needed link becomes a term of the two sums that it separates.
    largest_link = max(magnitude(bounds, {x: 1}) for _, _, x, _ in chain if x is not None)
    size = sum(magnitude(bounds, row.terms) + abs(row.constant) for row in rows)
    overflows = size + 2 * largest_link > SAFE_MAGNITUDE
    extents = [[end - row.constant for end in extent(bounds, row.terms)] for row in polled(rows)]
    lows, highs = (list(accumulate(ends)) for ends in zip(*extents, strict=True))
    for (_, _, link, sign), low, high in zip(chain, lows, highs, strict=True):
        if link is not None:
            # The whole chain adds up to 0, so the rest of it bounds this total too.
            least, greatest = max(low, high - highs[-1]), min(high, low - lows[-1])
            allowed = extent(bounds, {link: sign})
            if overflows or least < allowed[0] or greatest > allowed[1]:
                yield link


def _sum(chain: list[Equation]) -> Linear:
    terms: Counter[View] = Counter()
    for equation in chain:
        terms.update(equation.row.terms)
    constant = sum(equation.row.constant for equation in chain)
    return chain[0].row._replace(terms={x: a for x, a in terms.items() if a}, constant=constant)


def _totals(chains: list[list[Equation]]) -> RunningTotals:
    """Each chain adds up to 0, so one running total can go on through them all."""
    equations = [equation for chain in chains for equation in chain]
    links = [variable_of(equation.link) for equation in equations if equation.link is not None]
    signs = np.array([equation.sign for equation in equations], np.int64)
    return RunningTotals(np.array(links), Linears.of([each.row for each in equations]), signs)
