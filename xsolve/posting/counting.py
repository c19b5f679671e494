"""Chooses the propagators that count values."""

from __future__ import annotations

from xsolve.flat import constraints as flat
from xsolve.flat.atoms import variable_of
from xsolve.model.domain import Domain
from xsolve.posting.distinct import all_values
from xsolve.posting.poster import PROPAGATORS, Poster
from xsolve.propagators.cardinality import Occurrences
from xsolve.propagators.matching import CardinalityFlow, NValuesMatching
from xsolve.propagators.n_values import AtLeastNValues, AtMostNValues

#: A matching is kept while the domains, as bitsets over all their values, fit in so many words.
MATCHING_WORDS = 1 << 15


def _suits_matching(n: int, values: Domain) -> bool:
    return n * ((values.size + 63) // 64) <= MATCHING_WORDS


@PROPAGATORS.on(flat.Cardinality)
def _cardinality(c: flat.Cardinality, p: Poster) -> None:
    xs, occurs = list(c.xs), dict(zip(c.values, c.counts, strict=True))
    p.post(Occurrences, xs, occurs)
    values = all_values(p, [(x, 0) for x in xs]) | Domain.of(c.values)
    if len(occurs) < 2 or values.size < 3 or not _suits_matching(len(xs), values):
        return
    lows, highs = zip(*map(p.store.bounds, c.counts), strict=True)
    closed = values.size == len(occurs)
    # A closed list whose values come at most once also has an AllDifferent.
    if min(highs) < len(xs) and not (closed and max(highs) <= 1):
        p.post(CardinalityFlow, xs, values, occurs, True)
    # The upper bounds say it all if they are exact and leave no variable out.
    if not (closed and lows == highs) and (any(lows) or _are_shared(p, c.counts)):
        p.post(CardinalityFlow, xs, values, occurs, False)


def _are_shared(p: Poster, counts: flat.Views) -> bool:
    """Whether other constraints may raise the counts."""
    return any(variable_of(x) < p.flat.n_declared for x in counts)


@PROPAGATORS.on(flat.NValues)
def _n_values(c: flat.NValues, p: Poster) -> None:
    xs, values = list(c.xs), all_values(p, [(x, 0) for x in c.xs])
    excepted = sorted(v for v in c.excepted if v in values)
    p.post((AtMostNValues if c.at_most else AtLeastNValues), xs, values, excepted, c.count)
    # Up to a count of 2, there is no more to deduce.
    if not c.at_most and p.store.bounds(c.count)[1] > 2 and _suits_matching(len(xs), values):
        p.post(NValuesMatching, xs, values, excepted, c.count)
