"""Reads `<objectives>`."""

from __future__ import annotations

from dataclasses import replace

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.instance import AGGREGATES, Objective
from xsolve.model.terms import Term, call
from xsolve.xcsp3.document import Node
from xsolve.xcsp3.form import Form, check_attributes, unsupported_element
from xsolve.xcsp3.limits import MAX_LIST_LENGTH, check_limit
from xsolve.xcsp3.syntax import at_line, quote
from xsolve.xcsp3.terms import TermParser, combine

OPERATOR_OF = {"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}


def read_objectives(node: Node, parser: TermParser) -> Objective | None:
    check_attributes(node, ("combination",))
    if node.text:
        raise InstanceError(f"unexpected text {quote(node.text)} in <objectives>")
    objectives = []
    for child in node.children:
        if child.tag not in ("minimize", "maximize"):
            raise unsupported_element(child, node)
        with at_line(child.line):
            objectives.append(_read_objective(Form(child, parser)))
    if not objectives:
        return None
    if len(objectives) == 1 and objectives[0].kind != "lex":
        return objectives[0]
    combination = node.attributes.get("combination", "pareto").strip()
    if len(objectives) == 1 or combination == "lexico":
        return _lexicographic(objectives)
    if combination != "pareto":
        raise InstanceError(f"the combination {quote(combination)} is neither lexico nor pareto")
    if any(objective.kind == "lex" for objective in objectives):
        raise UnsupportedError("an objective of type lex is not supported among Pareto objectives")
    return replace(_lexicographic(objectives), is_pareto=True)


def _read_objective(form: Form) -> Objective:
    kind = form.attribute("type") or "expression"
    terms: tuple[Term, ...]
    coeffs: tuple[Term, ...]
    if kind == "expression":
        terms = (form.term("list"),)
        kind, coeffs = "sum", (1,)
    elif kind in AGGREGATES:
        terms, coeffs = form.weighted_terms()
    else:
        raise UnsupportedError(f"objectives of type {quote(kind)} are not supported")
    if not terms:
        raise InstanceError(f"<{form.node.tag}> has an empty list")
    form.finish()
    return Objective(form.node.tag == "maximize", kind, terms, coeffs, form.line)


def _lexicographic(objectives: list[Objective]) -> Objective:
    """One objective in the sense of the first, with a term per criterion."""
    first = objectives[0]
    terms: list[Term] = []
    negated = set()
    for objective in objectives:
        for criterion in _criteria(objective):
            if objective.maximize != first.maximize:
                negated.add(len(terms))
                criterion = call("neg", criterion)
            terms.append(criterion)
    ones = (1,) * len(terms)
    return Objective(first.maximize, "lex", tuple(terms), ones, first.line, frozenset(negated))


def _criteria(objective: Objective) -> list[Term]:
    terms = [
        term if coeff == 1 else call("mul", coeff, term)
        for coeff, term in zip(objective.coeffs, objective.terms, strict=True)
    ]
    if objective.kind == "lex":
        return terms
    if objective.kind == "nValues":
        check_limit(len(terms) ** 2, MAX_LIST_LENGTH, "comparisons in a lexicographic nValues")
        # A value counts where it first appears.
        firsts = [
            combine("and", [call("ne", term, earlier) for earlier in terms[:i]])
            for i, term in enumerate(terms)
        ]
        return [combine("add", firsts)]
    return [combine(OPERATOR_OF[objective.kind], terms)]
