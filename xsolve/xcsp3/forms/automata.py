"""Reads the constraints that become automata."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from xsolve.errors import InstanceError
from xsolve.model.constraints import (
    Constraint,
    Mdd,
    Regular,
)
from xsolve.model.domain import Domain
from xsolve.model.expressions import satisfies
from xsolve.model.terms import Term
from xsolve.util.halting import polled
from xsolve.xcsp3.form import (
    Form,
    as_integers,
    require_same_length,
    union_of_domains,
)
from xsolve.xcsp3.forms.tables import parse_hybrid_cell, parse_value
from xsolve.xcsp3.limits import MAX_TRANSITIONS, Expansion, check_limit
from xsolve.xcsp3.names import Names
from xsolve.xcsp3.syntax import (
    IDENTIFIER,
    INTEGER,
    parse_range,
    quote,
    split_tuples,
    tighten,
)

Transitions = tuple[tuple[int, int, int], ...]


def read_regular(form: Form) -> Iterator[Constraint]:
    terms = form.some_terms("list")
    transitions, states = _read_transitions(form, terms)
    starts, finals = (
        [_number(name, states) for name in form.part(tag).text.split()]
        for tag in ("start", "final")
    )
    if len(starts) != 1:
        raise InstanceError("<start> must hold one state")
    yield Regular(terms, transitions, starts[0], frozenset(finals), len(states), line=form.line)


def read_mdd(form: Form) -> Iterator[Constraint]:
    terms = form.some_terms("list")
    transitions, states = _read_transitions(form, terms)
    # From the text, since a label such as 5..4 gives an arc no transition.
    arcs = {(states[a], states[b]) for a, _, b in split_tuples(form.part("transitions").text)}
    sources, targets = {a for a, _ in arcs}, {b for _, b in arcs}
    roots, terminals = sources - targets, targets - sources
    if len(roots) != 1 or len(terminals) != 1:
        raise InstanceError(
            f"<mdd> has {len(roots)} roots and {len(terminals)} terminals, but needs one of each"
        )
    root = roots.pop()
    cls = Mdd if _is_layered(arcs, root, terminals, len(terms), len(states)) else Regular
    yield cls(terms, transitions, root, frozenset(terminals), len(states), line=form.line)


def _is_layered(
    arcs: set[tuple[int, int]], root: int, terminals: set[int], depth: int, n_states: int
) -> bool:
    """Whether every path from the root ends at the terminal after `depth` arcs."""
    successors: list[list[int]] = [[] for _ in range(n_states)]
    for source, target in arcs:
        successors[source].append(target)
    layer, n_seen = {root}, 1
    for _ in range(depth):
        layer = {target for state in layer for target in successors[state]}
        n_seen += len(layer)
        if n_seen > n_states:
            return False
    return layer == terminals and n_seen == n_states


def _read_transitions(form: Form, terms: Sequence[Term]) -> tuple[Transitions, dict[str, int]]:
    names = form.parser.names
    states: dict[str, int] = {}
    labels: dict[str, Domain] = {}

    def parse(text: str) -> Transitions:
        # They are counted twice before any is made: as written, then by the values of the labels.
        check_limit(text.count("("), MAX_TRANSITIONS, "transitions")
        arcs: list[tuple[int, Domain, int]] = []
        count = 0
        for source, label, target in polled(split_tuples(text, 3)):
            if label not in labels:
                labels[label] = _label_values(label, terms, names)
            count += labels[label].size
            check_limit(count, MAX_TRANSITIONS, "transitions")
            arcs.append((_number(source, states), labels[label], _number(target, states)))
        names.expansion.add(max(count - len(arcs), 0), Expansion.TRANSITION)
        return tuple([(a, value, b) for a, values, b in arcs for value in values])

    return form.parse("transitions", parse), states


def _number(state: str, states: dict[str, int]) -> int:
    if not state or "%" in state:
        raise InstanceError(f"{quote(state)} is not the name of a state")
    return states.setdefault(state, len(states))


def _label_values(label: str, terms: Sequence[Term], names: Names) -> Domain:
    """The values for which a label stands. One written as a hybrid cell may match many."""
    if INTEGER.fullmatch(label) or IDENTIFIER.fullmatch(label):
        return Domain.of([parse_value(label, names)])
    cell = parse_hybrid_cell(label, (), names)
    alphabet = union_of_domains(terms, "a label with several values")
    if cell is None:
        return alphabet
    op, k = cell
    if isinstance(k, Domain):
        return alphabet & k if op == "in" else alphabet - k
    assert isinstance(k, int)
    # A comparison has one truth value below k, one at k and one above.
    parts = {k - 1: (alphabet.min, k - 1), k: (k, k), k + 1: (k + 1, alphabet.max)}
    return alphabet & Domain(part for value, part in parts.items() if satisfies(value, cell, ()))


def read_stretch(form: Form) -> Iterator[Constraint]:
    """A state is a value and the length of its current run. State 0 is the start."""
    terms, values = form.some_terms("list"), form.integers("values")
    widths = form.parse("widths", lambda text: [parse_range(w) for w in tighten(text).split()])
    require_same_length(values=values, widths=widths)
    if len(set(values)) < len(values):
        raise InstanceError("<values> of <stretch> repeats a value")
    patterns = None
    if form.has("patterns"):
        patterns = {as_integers(row) for row in form.parse("patterns", form.parser.rows)}
        if any(len(pattern) != 2 for pattern in patterns):
            raise InstanceError("<patterns> must hold pairs")
    longest = {v: min(high, len(terms)) for v, (_, high) in zip(values, widths, strict=True)}
    runs = [value for value in values if longest[value] > 0]
    most = sum(longest[value] for value in runs) * len(runs)
    check_limit(most, MAX_TRANSITIONS, "transitions")
    form.parser.names.expansion.add(most, Expansion.TRANSITION)
    keys = [(value, length) for value in runs for length in range(1, longest[value] + 1)]
    states = {key: state for state, key in enumerate(keys, 1)}
    shortest = {value: low for value, (low, _) in zip(values, widths, strict=True)}
    transitions = [(0, value, states[value, 1]) for value in runs]
    finals = set()
    for (value, length), state in states.items():
        if length < longest[value]:
            transitions.append((state, value, state + 1))
        if length >= shortest[value]:
            finals.add(state)
            transitions += [
                (state, other, states[other, 1])
                for other in runs
                if other != value and (patterns is None or (value, other) in patterns)
            ]
    yield Regular(terms, tuple(transitions), 0, frozenset(finals), len(keys) + 1, line=form.line)
