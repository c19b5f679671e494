"""Integers, variables and expressions: what the lists of a constraint hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from xsolve.model.domain import Domain


@dataclass(eq=False, slots=True, repr=False)
class Var:
    """A variable. Its value in an assignment is `values[index]`; equality is identity."""

    index: int
    name: str
    domain: Domain

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, slots=True)
class Param:
    """The `%i` of a template."""

    index: int


class Expr(NamedTuple):
    """An XCSP3 operator applied to terms. `in(x,set(1,2))` has an Expr "set" as second operand."""

    op: str
    args: tuple[Term, ...]

    def __repr__(self) -> str:
        # With a stack of its own, since `repr` costs three of Python's frames for each level.
        words: list[str] = []
        stack: list[Term | str] = [self]
        while stack:
            item = stack.pop()
            if type(item) is Expr:
                words.append(f"{item.op}(")
                stack.append(")")
                stack += [word for arg in reversed(item.args) for word in (",", arg)][1:]
            else:
                words.append(str(item))
        return "".join(words)


Term: TypeAlias = "int | Var | Expr | Param"


class Condition(NamedTuple):
    """`(op,operand)`: lt le ge gt eq ne with a term, or in/notin with a Domain."""

    op: str
    operand: Term | Domain


def call(op: str, *args: Term) -> Expr:
    return Expr(op, args)


def substitute(template: Term, row: Sequence[Term]) -> Term:
    """The template with each `%i` replaced by `row[i]`."""
    if type(template) is Param:
        return row[template.index]
    if type(template) is Expr:
        return Expr(template.op, tuple([substitute(arg, row) for arg in template.args]))
    return template


def parameters_of(term: Term) -> set[int]:
    if type(term) is Expr:
        return set().union(*map(parameters_of, term.args))
    return {term.index} if type(term) is Param else set()


def variables_of(*terms: Term) -> list[Var]:
    """The distinct variables of the terms, in order of first occurrence."""
    found: dict[Var, None] = {}
    _collect_variables(terms, found)
    return list(found)


def _collect_variables(terms: Sequence[Term], found: dict[Var, None]) -> None:
    for term in terms:
        if type(term) is Var:
            found[term] = None
        elif type(term) is Expr:
            _collect_variables(term[1], found)
