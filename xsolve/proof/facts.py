"""The first lines of a certificate: the facts that its clauses cite, and restrictions of domains.

A fact's number is the origin of the flat constraints that are made from it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from xsolve.checker.parts import Part
from xsolve.model.constraints import Constraint
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Term, Var, variables_of


class Line(NamedTuple):
    """Most lines are never needed, so their words are spelt only when they are written."""

    words: Callable[[], Iterable[object]]
    #: The fact that it states, or None for a restriction.
    fact: int | None
    #: The variable that it defines or restricts.
    variable: Var | None = None
    #: The earlier facts that it cites.
    premises: Sequence[int] = ()
    #: The defined variables that it names.
    names: Sequence[Var] = ()


def scope_of(part: Part) -> list[Var]:
    return part.scope() if isinstance(part, Constraint) else variables_of(part)


class Facts:
    def __init__(self, n_declared: int) -> None:
        self.n_declared = n_declared
        self.parts: list[Part] = []
        self.lines: list[Line] = []

    def name(self, variable: int) -> str:
        return f"{'x' if variable < self.n_declared else 'y'}{variable}"

    def _spelt(self, term: Any) -> Iterator[object]:
        if type(term) is not Expr:
            yield self.name(term.index) if type(term) is Var else term
            return
        args: Any = term.args
        if term.op == "in":
            args = args[0], *args[1].args
        yield from (term.op, len(args))
        for arg in args:
            yield from self._spelt(arg)

    def _add(
        self, kind: str, part: Part, words: Callable[[], Iterable[object]], **more: Any
    ) -> int:
        fact = len(self.parts)
        self.parts.append(part)
        self.lines.append(Line(lambda: (kind, fact, *words()), fact, **more))
        return fact

    def define(self, y: Var, term: Term) -> int:
        equation = Expr("eq", (y, term))
        return self._add("d", equation, lambda: (*self._spelt(y), *self._spelt(term)), variable=y)

    def take(self, kind: str, source: Sequence[object], part: Part, names: Sequence[Var]) -> int:
        """A part of a constraint, or another fact whose line ends in the names of its subterms."""
        return self._add(
            kind, part, lambda: (*source, *(self.name(y.index) for y in names)), names=names
        )

    def combine(self, rows: Sequence[tuple[int, int]], part: Part) -> int:
        """Of (multiple, fact). The part need only have the variables of the sum."""
        premises = [fact for _, fact in rows]
        return self._add(
            "l", part, lambda: (word for row in rows for word in row), premises=premises
        )

    def lemma(self, premise: int, formula: Any) -> int:
        return self._add("t", formula, lambda: (premise, *self._spelt(formula)), premises=[premise])

    def clique(self, premises: Sequence[int], part: Part) -> int:
        return self._add("k", part, lambda: premises, premises=premises)

    def restrict(self, fact: int, x: Var, domain: Domain) -> None:
        def words() -> Iterable[object]:
            return ("r", fact, self.name(x.index), *(end for span in domain.ranges for end in span))

        self.lines.append(Line(words, None, x, [fact]))

    def scope(self, fact: int) -> list[int]:
        return [x.index for x in scope_of(self.parts[fact])]

    def needed_lines(self, facts: set[int], variables: set[int]) -> Iterator[str]:
        """The lines, in order, on which these facts and variables rely. It adds to both sets."""
        kept = []
        for line in reversed(self.lines):
            if line.fact in facts or (line.variable and line.variable.index in variables):
                kept.append(line)
                facts.update(line.premises)
                variables.update(y.index for y in line.names)
                for fact in {line.fact, *line.premises} - {None}:
                    variables.update(self.scope(fact))  # type: ignore[arg-type]
        return (" ".join(map(str, line.words())) + "\n" for line in reversed(kept))
