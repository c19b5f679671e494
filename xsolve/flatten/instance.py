"""Flattens a whole instance."""

from __future__ import annotations

from xsolve.errors import UnsupportedError
from xsolve.flat.model import FlatModel, Objective, maxima, minima
from xsolve.flat.rows import NO_ORIGIN, AtomRow, AtomRows, Linears, concatenate
from xsolve.flatten import decompositions, rules  # noqa: F401  (they register themselves)
from xsolve.flatten.builder import Builder, MagnitudeError
from xsolve.flatten.disequalities import gather_cliques
from xsolve.flatten.disjunctions import order_pairs
from xsolve.flatten.domains import InconsistentError
from xsolve.flatten.expressions import require
from xsolve.flatten.intervals import narrow
from xsolve.flatten.linear_rows import simplify
from xsolve.flatten.objective import flatten_objective
from xsolve.flatten.orders import note_orders
from xsolve.flatten.parity import gather_parities
from xsolve.flatten.registry import flatten_constraint
from xsolve.flatten.repeats import distinct_instances
from xsolve.flatten.rewriting import definedness
from xsolve.flatten.rules.scheduling import bound_ends
from xsolve.model.constraints import Constraint, Extension, Intension, IntensionGroup
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.util.halting import poll


def flatten(instance: Instance) -> FlatModel:
    """Raises UnsupportedError, with the line, if a value could leave 64-bit arithmetic."""
    try:
        try:
            return _flatten(instance, Builder(instance.variables))
        except MagnitudeError:
            # The constraints often allow far less than the declared domains do.
            b = Builder(instance.variables)
            narrow(b, instance.constraints)
            return _flatten(instance, b)
    except InconsistentError:
        return refuted(instance)


def refuted(instance: Instance) -> FlatModel:
    """The flat model of an instance that has no solution."""
    domains = [Domain.between(0, 0)] * (len(instance.variables) + 1)
    clauses, nothing = AtomRows.of([AtomRow(())]), AtomRows.of([])
    return FlatModel(instance, domains, domains, [], clauses, nothing, Linears.of([]), [], None, [])


def _flatten(instance: Instance, b: Builder) -> FlatModel:
    objective = None
    try:
        note_orders(b, instance.constraints)
        # Unary constraints go first, so that the others are flattened on smaller domains.
        numbered = zip(instance.first_numbers, instance.constraints, strict=False)
        for b.origin, constraint in sorted(numbered, key=lambda pair: not _is_unary(pair[1])):
            poll()
            _forbid_zero_divisors(b, constraint)
            flatten_constraint(b, constraint)
        b.origin = NO_ORIGIN
        if instance.objective:
            for test in definedness(instance.objective.terms + instance.objective.coeffs):
                require(b, test)
            objective = flatten_objective(b, instance.objective)
        order_pairs(b)
        bound_ends(b)
        gather_parities(b, len(instance.variables))
    except UnsupportedError as error:
        source = instance.objective if b.origin == NO_ORIGIN else instance.origin(b.origin)
        error.line = error.line or (source.line if source else 0)
        raise
    flat = _finish(instance, b, objective)
    b.memos.clear()  # some refer to the builder, and that cycle would keep its memory
    return flat


def _finish(instance: Instance, b: Builder, objective: Objective | None) -> FlatModel:
    domains = b.domains.all()
    linears, clauses = simplify(b.linears.table(), minima(domains), maxima(domains))
    linears, cliques = gather_cliques(linears)
    return FlatModel(
        instance,
        domains,
        [variable.domain for variable in b.variables],
        [variable.index for variable in instance.counted_variables()],
        concatenate([b.clauses.table(), clauses]),
        b.at_most_ones.table(),
        linears,
        [*b.constraints, *cliques],
        objective,
        [start.index for start in b.tasks],
    )


def _is_unary(c: Constraint) -> bool:
    if type(c) is IntensionGroup:
        return bool(c.rows) and c.rows.width <= 2 and len(c.member(0).scope()) == 1
    if type(c) is Extension:
        return len(c.terms) == 1 or len(c.tuples) == 1
    return type(c) is Intension and len(c.scope()) == 1


def _forbid_zero_divisors(b: Builder, c: Constraint) -> None:
    if type(c) is IntensionGroup:
        tests = [t for test in definedness([c.template]) for t in distinct_instances(test, c.rows)]
        tests += definedness(c.rows.distinct())
    else:
        tests = definedness(c.open_terms())
    for test in dict.fromkeys(tests):
        require(b, test)
