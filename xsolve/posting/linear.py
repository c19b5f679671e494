"""Linear relations: normalises them, and picks the lightest propagator that enforces each."""

from __future__ import annotations

from math import gcd

from xsolve.engine.atoms import EQ, GE, NE, Fact, negate
from xsolve.model.domain import MAX_MAGNITUDE, Domain
from xsolve.posting.builder import Builder, check_magnitude
from xsolve.posting.disequalities import post_different
from xsolve.propagators.difference import Difference
from xsolve.propagators.equal import Equal
from xsolve.propagators.linear import LinearLessEqual
from xsolve.propagators.not_equal import NotEqual

#: For learning, a sum of more terms than this is cut into runs of so many.
LONG_SUM = 8
RUN = 4

#: A coefficient for each plain view.
Terms = dict[int, int]
#: (terms, op, constant) stands for `sum of terms op constant`, with op in le eq ne.
Relation = tuple[Terms, str, int]


def opposite(terms: Terms) -> Terms:
    return {x: -a for x, a in terms.items()}


def extent(b: Builder, terms: Terms) -> tuple[int, int]:
    """The least and the greatest value of a sum, by the bounds of its variables."""
    least = greatest = 0
    for x, a in terms.items():
        low, high = b.store.bounds(x)
        least += a * (low if a > 0 else high)
        greatest += a * (high if a > 0 else low)
    return least, greatest


def relation(terms: Terms, op: str, constant: int) -> Relation:
    """The normal form of a comparison: le, eq or ne, with coprime coefficients."""
    if 0 in terms.values():
        terms = {x: a for x, a in terms.items() if a}
    if op == "ge" or op == "gt":
        terms, constant = opposite(terms), -constant
    if op != "eq" and op != "ne":
        constant -= op == "lt" or op == "gt"
        op = "le"
    divisor = gcd(*terms.values())
    if divisor > 1:
        if op != "le" and constant % divisor:
            return {}, op, 1
        return {x: a // divisor for x, a in terms.items()}, op, constant // divisor
    return terms, op, constant


def converse(linear: Relation) -> Relation:
    terms, op, constant = linear
    if op == "le":
        return opposite(terms), op, -constant - 1
    return terms, "ne" if op == "eq" else "eq", constant


def as_atom(b: Builder, linear: Relation) -> Fact | None:
    """The relation as a single fact, if it has one variable or the bounds decide it."""
    terms, op, constant = linear
    if len(terms) == 1:
        ((x, a),) = terms.items()
        if op == "le":
            return b.normal((x ^ (a > 0), GE, -constant))
        return b.normal((x, EQ if op == "eq" else NE, a * constant))
    least, greatest = extent(b, terms)
    if op == "le":
        return b.true if greatest <= constant else b.false if least > constant else None
    if not least <= constant <= greatest:
        return b.true if op == "ne" else b.false
    if least == greatest:
        return b.true if op == "eq" else b.false
    return None


def _key(linear: Relation) -> tuple[object, ...]:
    terms, op, constant = linear
    return ("linear", op, constant, *sorted(terms.items()))


def is_reified(b: Builder, inequality: Relation) -> bool:
    """Whether `reify_linear` has already made a Boolean for it."""
    return _key(inequality) in b.cache or _key(converse(inequality)) in b.cache


def reify_linear(b: Builder, linear: Relation) -> Fact:
    """A fact that is true exactly when the relation holds."""
    fact = as_atom(b, linear)
    if fact is not None:
        return fact
    terms, op, constant = linear
    if op == "ne" or (op == "le" and terms[min(terms)] < 0):
        return negate(reify_linear(b, converse(linear)))
    if terms[min(terms)] < 0:
        terms, constant = opposite(terms), -constant
    key = _key((terms, op, constant))
    if key not in b.cache:
        fact = b.cache[key] = b.new_fact()
        post_linear(b, linear, fact)
        post_linear(b, converse(linear), negate(fact))
    return b.cache[key]


def post_linear(b: Builder, linear: Relation, condition: Fact | None = None) -> None:
    """condition => the relation."""
    condition = b.normal(condition) if condition else b.true
    if condition == b.false:
        return
    fact = as_atom(b, linear)
    if fact is not None:
        b.clause([negate(condition), fact])
        return
    terms, op, constant = linear
    magnitude = abs(constant)
    for x, a in terms.items():
        low, high = b.store.bounds(x)
        magnitude += abs(a) * max(-low, high, 1)
    check_magnitude(magnitude)
    if op == "eq" and condition == b.true:
        b.definitions.setdefault(_widest(b, terms), (terms, constant))
    # The equation of a partial sum has up to twice the magnitude of its terms.
    if op != "ne" and len(terms) > LONG_SUM and b.options.learn and 2 * magnitude <= MAX_MAGNITUDE:
        post_linear(b, (partial_sums(b, terms), op, constant), condition)
    elif op == "le":
        _post_less_equal(b, terms, constant, condition)
    elif op == "ne" and condition == b.true and not constant and sorted(terms.values()) == [-1, 1]:
        post_different(b, *terms)
    elif op == "ne":
        b.post(NotEqual(b.store, terms, constant, condition))
    elif len(terms) == 2 and all(abs(a) == 1 for a in terms.values()):
        (x, a), (y, c) = terms.items()
        b.post(Equal(b.store, x, y ^ (a == c), a * constant, condition))
    else:
        post_linear(b, (terms, "le", constant), condition)
        post_linear(b, (opposite(terms), "le", -constant), condition)


def _widest(b: Builder, terms: Terms) -> int:
    """The view whose term spans most: the one that the relation seems to define or to bound."""

    def span(x: int) -> int:
        low, high = b.store.bounds(x)
        return abs(terms[x]) * (high - low)

    return max(reversed(terms), key=span)


def partial_sums(b: Builder, terms: Terms) -> Terms:
    """The same sum over variables for runs of its terms. Learned clauses can then speak of a
    run's total, which is shorter and covers every way to reach it."""
    shorter = {x: terms[x] for x in (_widest(b, terms), b.cost_bound) if x in terms}
    items = [(x, a) for x, a in terms.items() if x not in shorter]
    for start in range(0, len(items), RUN):
        run = items[start : start + RUN]
        scale = gcd(*(a for _, a in run)) * (1 if run[0][1] > 0 else -1)
        part = {x: a // scale for x, a in run}
        key = ("partial sum", *part.items())
        if len(run) > 1 and key not in b.cache:
            y = b.cache[key] = 2 * b.new_var(Domain.between(*extent(b, part))).index
            post_linear(b, ({**part, y: -1}, "eq", 0))
        shorter[b.cache.get(key, run[0][0])] = scale
    return shorter


def _post_less_equal(b: Builder, terms: Terms, limit: int, condition: Fact) -> None:
    views = {x ^ (a < 0): abs(a) for x, a in terms.items()}
    excess = -limit
    steps = []
    for x, a in views.items():
        low, high = b.store.bounds(x)
        excess += a * high
        steps.append(a if high > low else 0)
    if min(steps) >= excess:
        # It is enough for any one term to stay below its maximum.
        below = [(x ^ 1, GE, 1 - b.store.bounds(x)[1]) for x in views]
        b.clause([negate(condition), *below])
    elif len(views) == 2 and max(views.values()) == 1:
        x, y = views
        if condition == b.true and not (x | y) & 1:
            b.cache["sum at most", min(x, y), max(x, y)] = limit
        b.post(Difference(b.store, x, -limit, y ^ 1, condition))
    else:
        b.post(LinearLessEqual(b.store, views, limit, condition))
