"""Reads the constraints that add up or count."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from xsolve.errors import InstanceError
from xsolve.model.constraints import (
    Cardinality,
    Constraint,
    Count,
    NValues,
    Sum,
)
from xsolve.model.domain import Domain
from xsolve.model.terms import Condition, Term
from xsolve.xcsp3.form import (
    Form,
    as_integers,
    require_same_length,
)
from xsolve.xcsp3.limits import MAX_LIST_LENGTH, check_limit
from xsolve.xcsp3.syntax import (
    parse_integer,
    parse_range,
    quote,
    tighten,
)


def read_sum(form: Form) -> Iterator[Constraint]:
    yield Sum(*form.weighted_terms(), form.condition(), line=form.line)


def read_count(form: Form) -> Iterator[Constraint]:
    yield Count(form.terms("list"), form.terms("values"), form.condition(), line=form.line)


def read_n_values(form: Form) -> Iterator[Constraint]:
    yield NValues(form.terms("list"), form.condition(), form.excepted(), line=form.line)


def read_cardinality(form: Form) -> Iterator[Constraint]:
    def parse_occurs(text: str) -> Sequence[Term | Domain]:
        # Split at the ranges, which are not the lists of their values here.
        pieces = re.split(r"(?:^| )([-+]?[0-9]+\.\.[^ ]*)", tighten(text))
        occurs: list[Term | Domain] = list(form.parser.terms(pieces[0]))
        for bounds, rest in zip(pieces[1::2], pieces[2::2], strict=True):
            bounds, repeated, times = bounds.partition("x")
            if not (allowed := Domain([parse_range(bounds)])):
                raise InstanceError(f"the range {quote(bounds)} is empty")
            count = parse_integer(times) if repeated else 1
            check_limit(len(occurs) + count, MAX_LIST_LENGTH, "entries in a list")
            occurs += [allowed] * count + list(form.parser.terms(rest))
        return occurs

    values, occurs = form.terms("values"), tuple(form.parse("occurs", parse_occurs))
    require_same_length(values=values, occurs=occurs)
    closed = form.flag("closed", "values")
    yield Cardinality(form.terms("list"), values, occurs, closed, line=form.line)


def read_knapsack(form: Form) -> Iterator[Constraint]:
    terms, weights, profits = form.terms("list"), form.terms("weights"), form.terms("profits")
    require_same_length(list=terms, weights=weights, profits=profits)
    conditions = [form.condition(node) for node in form.parts("condition")]
    if form.has("limit"):
        is_condition = form.part("limit").text.lstrip().startswith("(")
        limit = form.condition("limit") if is_condition else Condition("le", form.term("limit"))
        conditions.insert(0, limit)
    if len(conditions) != 2:
        raise InstanceError("<knapsack> needs two conditions: on the weights, then on the profits")
    yield Sum(terms, weights, conditions[0], line=form.line)
    yield Sum(terms, profits, conditions[1], line=form.line)


def read_flow(form: Form) -> Iterator[Constraint]:
    terms, balance = form.terms("list"), form.terms("balance")
    arcs = [as_integers(arc) for arc in form.parse("arcs", form.parser.rows)]
    require_same_length(list=terms, arcs=arcs)
    if arcs and len(arcs[0]) != 2:
        raise InstanceError("<arcs> must hold pairs")
    nodes = sorted({node for arc in arcs for node in arc})
    if len(nodes) != len(balance):
        raise InstanceError(f"<balance> has {len(balance)} entries for {len(nodes)} nodes")
    flows: dict[int, list[tuple[Term, int]]] = {node: [] for node in nodes}
    for term, (source, target) in zip(terms, arcs, strict=True):
        flows[source].append((term, 1))
        flows[target].append((term, -1))
    for node, net in zip(nodes, balance, strict=True):
        around, signs = zip(*flows[node], strict=True)
        yield Sum(around, signs, Condition("eq", net), line=form.line)
    if form.has("weights") or form.has("condition"):
        weights = form.terms("weights")
        require_same_length(list=terms, weights=weights)
        yield Sum(terms, weights, form.condition(), line=form.line)
