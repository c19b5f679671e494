# cython: boundscheck=True, wraparound=True, cdivision=False, infer_types=False
"""Checks the steps of a certificate, one at a time.

Suppose that the claim is false, so that some solution contradicts it. Give each defined variable
the value of its term. Every step keeps this true: that assignment lies within the domains, and
satisfies every fact and every clause so far. So a step that leaves no assignment proves the claim.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import gcd
from typing import Any

import cython
from cython.cimports.xsolve.checker.domains import Test, Trail, Variable

from xsolve.checker.failure import constraint_test
from xsolve.checker.formulas import ARITIES, Coefficients, linearize, total
from xsolve.checker.intervals import FormulaTest, LemmaTest, bounds_of
from xsolve.checker.parts import Definitions, Part, objective_parts, parts
from xsolve.model.constraints import AllDifferent, Constraint
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Expr, Term, Var, call

#: Limits that keep a hostile certificate from filling the memory or the stack.
MAX_BITS = 256
MAX_NESTING = 200
MAX_HELD = 1 << 27  # literals of the clauses, and words of other steps, that are held at one time

AT_LEAST = cython.declare(cython.int, 0)
AT_MOST = cython.declare(cython.int, 1)
EQUALS = cython.declare(cython.int, 2)
DIFFERS = cython.declare(cython.int, 3)


class StepError(Exception):
    """A step is malformed, or does not follow."""


def integer(word: bytes) -> int:
    digits = word.removeprefix(b"-")
    if not digits.isdigit() or len(digits) > MAX_BITS or int(digits).bit_length() > MAX_BITS:
        raise StepError(f"{spelt(word)} is not an integer of at most {MAX_BITS} bits")
    return int(word)


def spelt(word: bytes) -> str:
    return repr(word[:40])[1:]


@cython.final
@cython.cclass
class Literal:
    x: Variable
    op: cython.int
    value: Any
    opposite: Literal

    def __init__(self, x: Variable, op: cython.int, value: Any) -> None:
        self.x, self.op, self.value = x, op, value

    @cython.cfunc
    def is_false(self) -> cython.bint:
        if self.op == AT_LEAST:
            return self.x.high < self.value
        if self.op == AT_MOST:
            return self.x.low > self.value
        if self.op == EQUALS:
            return not self.x.has(self.value)
        return self.x.low == self.value and self.x.high == self.value

    @cython.cfunc
    def enforce(self, trail: Trail) -> cython.bint:
        """False if that would empty a domain."""
        if self.op == DIFFERS:
            return trail.remove(self.x, self.value)
        low = self.x.low if self.op == AT_MOST else self.value
        high = self.x.high if self.op == AT_LEAST else self.value
        return trail.narrow(self.x, low, high)


@cython.final
@cython.cclass
class Fact:
    part: Any
    source: Any  # says where it comes from
    test: Test  # None until it is needed

    def __init__(self, part: Part, source: str) -> None:
        self.part, self.source = part, source


@cython.final
@cython.cclass
class Steps:
    """Variables, facts, literals and clauses go by the words that the certificate calls them."""

    refuted = cython.declare(cython.bint, visibility="readonly")
    instance: Any
    objective_parts: list
    parts_of: Any
    definitions: Any
    trail: Trail
    names: dict
    variables: dict
    facts: dict
    literals: dict
    clauses: dict
    shared: dict
    held: cython.Py_ssize_t

    def __init__(self, instance: Instance, bound: Sequence[int] | None) -> None:
        self.instance, self.definitions, self.trail = instance, Definitions(), Trail()
        objective = instance.objective
        self.objective_parts = objective_parts(objective, bound) if objective else []
        self.parts_of = lru_cache(maxsize=16)(lambda n: parts(instance.origin(n).constraint))
        self.names, self.variables, self.facts, self.literals = {}, {}, {}, {}
        self.clauses, self.shared = {}, {}
        self.refuted = not all([x.domain for x in instance.variables])

    def check(self, line: bytes) -> None:
        words: list = line.split()
        try:
            kind = words[0]
            if kind == b"i":
                self.infer(words)
            elif kind == b"n":
                self.derive(words)
            elif kind == b"f":
                for name in words[1:]:
                    self.held -= len(self.clauses.pop(name)) + 8
            elif kind in DECLARATIONS:
                self.held += 16 * len(words)
                getattr(self, DECLARATIONS[kind])(*words[1:])
            else:
                raise StepError(f"no step begins with {spelt(kind)}")
        except KeyError as error:
            raise StepError(f"{spelt(error.args[0])} is not known at this point") from None
        except (IndexError, TypeError, ValueError, StopIteration):
            raise StepError("the step is malformed") from None
        if self.held > MAX_HELD:
            raise StepError("the certificate holds too much at one time")

    # Variables and terms

    def var(self, name: bytes) -> Var:
        if name not in self.names and name.startswith(b"x"):
            if not 0 <= (index := integer(name[1:])) < len(self.instance.variables):
                raise StepError(f"the instance has no variable {spelt(name)}")
            return self.instance.variables[index]
        return self.names[name]

    def variable(self, var: Var) -> Variable:
        if var not in self.variables:
            self.variables[var] = Variable(var, var.domain)
        return self.variables[var]

    def term(self, words: Iterator[bytes], depth: int) -> Term:
        word = next(words)
        if word[:1] in b"xy" and word[1:].isdigit():
            return self.var(word)
        op = word.decode("latin-1")
        if op not in ARITIES or op == "set":
            return integer(word)
        if depth == MAX_NESTING:
            raise StepError("the term is nested too deeply")
        count = integer(next(words))
        if op == "in" and count >= 2:
            subject = self.term(words, depth + 1)
            return call(op, subject, call("set", *[integer(next(words)) for _ in range(count - 1)]))
        if count < 1 or count != (ARITIES[op] or count):
            raise StepError(f"{op} cannot have {count} operands")
        return Expr(op, tuple([self.term(words, depth + 1) for _ in range(count)]))

    def whole_term(self, words: tuple) -> Term:
        term = self.term(rest := iter(words), 0)
        if next(rest, None):
            raise StepError("words follow the end of the term")
        return term

    # Facts

    def add_fact(self, name: bytes, part: Part, names: tuple, source: str) -> None:
        if name in self.facts:
            raise StepError(f"there is a fact {spelt(name)} already")
        defined = [self.names[each] for each in names]
        self.facts[name] = Fact(self.definitions.named(part, defined), source)

    def define(self, fact: bytes, name: bytes, *words: bytes) -> None:
        if not (name[:1] == b"y" and name[1:].isdigit()) or name in self.names:
            raise StepError(f"{spelt(name)} is not the name of a new variable")
        term = self.whole_term(words)
        low, high = bounds_of(term, self.variable)
        if max(-low, high).bit_length() > MAX_BITS:
            raise StepError(f"the term's values pass {MAX_BITS} bits")
        index = len(self.instance.variables) + len(self.names)
        y = self.names[name] = Var(index, name.decode(), Domain.between(low, high))
        self.definitions.add(y, term)
        self.add_fact(fact, call("eq", y, term), (), f"the definition of {y.name}")

    def take(self, fact: bytes, constraint: bytes, place: bytes, *names: bytes) -> None:
        if constraint == b"o":
            found, source = self.objective_parts, "the objective"
        elif 0 <= (number := integer(constraint)) < self.instance.first_numbers[-1]:
            found, c = self.parts_of(number), self.instance.origin(number).constraint
            source = f"the {c.kind} of line {c.line}"
        else:
            raise StepError(f"the instance has no constraint {number}")
        if not 0 <= integer(place) < len(found):
            raise StepError(f"{source} has no part {integer(place)}")
        self.add_fact(fact, found[integer(place)], names, source)

    def remainder(self, fact: bytes, name: bytes, *names: bytes) -> None:
        y = self.names[name]
        term = self.definitions.terms[y]
        if type(term) is not Expr or term.op != "mod":
            raise StepError(f"{y.name} is not defined as a remainder")
        self.add_fact(fact, remainder_identity(y, term), names, f"the definition of {y.name}")

    def combine(self, fact: bytes, *words: bytes) -> None:
        pairs = zip(words[::2], words[1::2], strict=True)
        rows = [(integer(a), cython.cast(Fact, self.facts[name]).part) for a, name in pairs]
        formula = combination(rows)
        self.held += 16 * len(linear_row(formula)[0])
        self.add_fact(fact, formula, (), "a linear combination")

    def lemma(self, fact: bytes, name: bytes, *words: bytes) -> None:
        premise: Fact = self.facts[name]
        formula = self.whole_term(words)
        if not self.trail.refutes(LemmaTest(formula, self.test_of(premise), self.variable), None):
            raise StepError(f"this does not follow from {premise.source}")
        self.add_fact(fact, formula, (), "a lemma")

    def clique(self, fact: bytes, *names: bytes) -> None:
        pairs: Any = [disequality(cython.cast(Fact, self.facts[name]).part) for name in names]
        if None in pairs:
            raise StepError("a clique needs facts that two variables differ")
        xs = tuple(dict.fromkeys([x for pair in pairs for x in pair]))
        if len(set(map(frozenset, pairs))) != len(xs) * (len(xs) - 1) // 2:
            raise StepError("some pair of the clique's variables has no fact")
        self.add_fact(fact, AllDifferent(xs), (), "a clique")

    @cython.cfunc
    def test_of(self, fact: Fact) -> Test:
        if fact.test is None and isinstance(fact.part, Constraint):
            fact.test = constraint_test(fact.part, self.variable, self.shared)
        elif fact.test is None:
            fact.test = FormulaTest(fact.part, self.variable)
        return fact.test

    @cython.cfunc
    def refute(self, fact: Fact, first: Variable | None) -> Any:
        """Raises unless the fact cannot hold within the present domains."""
        if not self.trail.refutes(self.test_of(fact), first):
            raise StepError(f"this does not follow from {fact.source}")

    def restrict(self, name: bytes, var: bytes, *words: bytes) -> None:
        fact: Fact = self.facts[name]
        x: Variable = self.variable(self.var(var))
        ends = list(map(integer, words))
        allowed = Domain(zip(ends[::2], ends[1::2], strict=True))
        left = (x.domain & Domain.between(x.low, x.high)) - Domain.of(x.holes)
        if removed := left - allowed:
            x.reset(removed)
            self.refute(fact, x)
        if kept := left & allowed:
            x.reset(kept)
        else:
            self.refuted = True

    # Clauses

    def atom(self, name: bytes, var: bytes, op: bytes, value: bytes) -> None:
        if integer(name) <= 0 or name in self.literals or op not in (b">=", b"="):
            raise StepError("an atom needs a new positive number, and >= or =")
        x, v = self.variable(self.var(var)), integer(value)
        true: Literal = Literal(x, AT_LEAST if op == b">=" else EQUALS, v)
        false: Literal = Literal(x, AT_MOST, v - 1) if op == b">=" else Literal(x, DIFFERS, v)
        true.opposite, false.opposite = false, true
        self.literals[name], self.literals[b"-" + name] = true, false

    @cython.cfunc
    def deny(self, clause: list) -> cython.bint:
        """Assumes that every literal is false. False if that cannot be."""
        literal: Literal
        for literal in clause:
            if not literal.opposite.enforce(self.trail):
                return False
        return True

    @cython.cfunc
    def infer(self, words: list) -> Any:
        fact: Fact = self.facts[words[2]]
        clause: list = [self.literals[word] for word in words[3:]]
        if self.deny(clause):
            self.refute(fact, cython.cast(Literal, clause[0]).x if clause else None)
        self.accept(words[1], clause)

    @cython.cfunc
    def derive(self, words: list) -> Any:
        end: cython.Py_ssize_t = words.index(b"0", 2)
        clause: list = [self.literals[word] for word in words[2:end]]
        if self.deny(clause) and self.propagate(words[end + 1 :]):
            raise StepError("the clause does not follow from its hints")
        self.accept(words[1], clause)

    @cython.cfunc
    def propagate(self, hints: list) -> cython.bint:
        """Enforces, in turn, the last literal that each clause has left. False if one has none."""
        literal: Literal
        last: Literal | None
        for hint in hints:
            last = None
            for literal in cython.cast(list, self.clauses[hint]):
                if literal is not last and not literal.is_false():
                    if last is not None:
                        break
                    last = literal
            else:
                if last is None or not last.enforce(self.trail):
                    return False
        return True

    @cython.cfunc
    def accept(self, name: bytes, clause: list) -> Any:
        """Takes back the assumptions. A clause of one literal narrows a domain for good."""
        self.trail.undo(0)
        if len(clause) <= 1:
            if not clause or not cython.cast(Literal, clause[0]).enforce(self.trail):
                self.refuted = True
            self.trail.changes.clear()
        if name != b"0":
            if name in self.clauses:
                raise StepError(f"there is a clause {spelt(name)} already")
            self.clauses[name] = clause
            self.held += len(clause) + 8


#: The method for each kind of step that has one of its own.
DECLARATIONS = {
    **{b"d": "define", b"c": "take", b"m": "remainder", b"t": "lemma"},
    **{b"l": "combine", b"k": "clique", b"r": "restrict", b"a": "atom"},
}


def remainder_identity(y: Var, term: Expr) -> Term:
    """For y = mod(a,b): a = b * div(a,b) + y."""
    a, b = term.args
    return call("eq", a, call("add", call("mul", b, call("div", a, b)), y))


def disequality(part: Any) -> Any:
    """The two variables, if the part says that they differ, or else None."""
    if type(part) is Expr and part.op == "not" and type(part.args[0]) is Expr:
        op, args = part.args[0]
        if op == "eq" and type(args[0]) is Var and type(args[1]) is Var and args[0] is not args[1]:
            return args
    return None


def linear_row(part: Any) -> tuple[Coefficients, int, bool]:
    """(coefficients, constant, is an equation): their sum is at most 0, or is 0.

    An inequality is divided by its coefficients' common divisor, and its constant rounded up.
    """
    negated = type(part) is Expr and part.op == "not"
    test = part.args[0] if negated else part
    if type(test) is not Expr or test.op not in (("le",) if negated else ("le", "eq")):
        raise StepError("only inequalities and equations can be combined")
    left, right = test.args[::-1] if negated else test.args
    found: Coefficients = {}
    constant = linearize(left, 1, found) + linearize(right, -1, found) + int(negated)
    divisor = 1 if test.op == "eq" else gcd(*found.values()) or 1
    divided = {term: a // divisor for term, a in found.items() if a}
    return divided, -(-constant // divisor), test.op == "eq"


def combination(rows: list[tuple[int, Part]]) -> Term:
    """The sum of multiples of rows: an equation if they all are, or else an inequality."""
    coefficients: Coefficients = {}
    limit, op = 0, "eq"
    for multiple, part in rows:
        found, constant, is_equation = linear_row(part)
        if not is_equation:
            op = "le"
            if multiple < 0:
                raise StepError("an inequality has a negative multiple")
        limit -= multiple * constant
        for term, a in found.items():
            coefficients[term] = coefficients.get(term, 0) + multiple * a
    if max(map(abs, [limit, *coefficients.values()])).bit_length() > MAX_BITS:
        raise StepError(f"a coefficient passes {MAX_BITS} bits")
    return call(op, total([call("mul", a, term) for term, a in coefficients.items() if a]), limit)
