"""Reads an XCSP3 instance into the model."""

from __future__ import annotations

from collections.abc import Iterator

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.instance import Instance, Objective, ValueOrder
from xsolve.model.terms import Var, variables_of
from xsolve.util.collector import CollectorPause
from xsolve.util.halting import polled
from xsolve.xcsp3.constraints import ConstraintReader
from xsolve.xcsp3.document import Document, Node
from xsolve.xcsp3.form import check_attributes, unsupported_element
from xsolve.xcsp3.names import Names
from xsolve.xcsp3.objectives import read_objectives
from xsolve.xcsp3.source import Source, read_chunks
from xsolve.xcsp3.syntax import at_line, quote
from xsolve.xcsp3.terms import TermParser
from xsolve.xcsp3.variables import VariableReader

SECTIONS = ("variables", "constraints", "objectives", "annotations")
XCSP2_SECTIONS = ("presentation", "domains", "relations", "predicates")


def read_instance(source: Source, pause: CollectorPause | None = None) -> Instance:
    """Reads a path, XML text, bytes or a binary stream, compressed or not.

    Raises InstanceError, or its subclass UnsupportedError, with the cause and the line.
    A caller that may give up waiting passes the collector's `pause`, so that it can end it.
    """
    with pause or CollectorPause():
        document = Document(polled(read_chunks(source)))
        # Running the stream to its end makes sure that nothing follows the root.
        instances = [_read_root(document, root) for root in document.stream(document.top)]
    if not instances:
        raise InstanceError("the file is empty")
    return instances[0]


def _read_root(document: Document, root: Node) -> Instance:
    _check_root(root)
    names = Names()
    parser, variables = TermParser(names), VariableReader(names)
    constraints = ConstraintReader(document, parser)
    objective: Objective | None = None
    decision: tuple[Var, ...] | None = None
    value_orders: tuple[ValueOrder, ...] = ()
    seen = set()
    for section in document.stream(root):
        if section.tag in XCSP2_SECTIONS:
            raise UnsupportedError("XCSP 2.x files are not supported", section.line)
        if section.tag not in SECTIONS:
            raise unsupported_element(section, root)
        if section.tag in seen:
            raise InstanceError(f"a second <{section.tag}>", section.line)
        seen.add(section.tag)
        if section.tag == "variables":
            document.complete(section)
            with at_line(section.line):
                variables.read(section)
        elif section.tag == "constraints":
            constraints.read(section)
        elif section.tag == "objectives":
            document.complete(section)
            with at_line(section.line):
                objective = read_objectives(section, parser)
        else:
            decision = _read_decision(document.complete(section), parser)
            value_orders = tuple(_read_value_orders(section, parser))
    if "variables" not in seen:
        raise InstanceError("<instance> lacks <variables>", root.line)
    if objective is None and root.attributes.get("type", "").strip().upper() == "COP":
        raise InstanceError("the instance has type COP but no objective", root.line)
    return Instance(
        tuple(variables.variables),
        tuple(names.declarations.values()),
        tuple(constraints.constraints),
        objective,
        decision,
        {value: symbol for symbol, value in names.symbols.items()},
        tuple(constraints.labels),
        value_orders,
        variables.notes,
    )


def _check_root(root: Node) -> None:
    if root.tag != "instance":
        raise InstanceError(f"not an XCSP3 instance: the root element is <{root.tag}>", root.line)
    check_attributes(root, ("format", "type"))
    form = root.attributes.get("format", "XCSP3").strip()
    if form.upper() != "XCSP3":
        raise UnsupportedError(f"the format {quote(form)} is not supported", root.line)
    kind = root.attributes.get("type", "CSP").strip()
    if kind.upper() not in ("CSP", "COP"):
        hint = " (soft constraints)" if kind.upper() == "WCSP" else ""
        raise UnsupportedError(
            f"instances of type {quote(kind)}{hint} are not supported", root.line
        )


def _read_decision(annotations: Node, parser: TermParser) -> tuple[Var, ...] | None:
    for node in annotations.children:
        if node.tag == "decision":
            text = " ".join(part.text for part in (node, *node.children))
            with at_line(node.line):
                return tuple(variables_of(*parser.terms(text)))
    return None


def _read_value_orders(annotations: Node, parser: TermParser) -> Iterator[ValueOrder]:
    """They change no answer, so one that cannot be read is ignored, like the other annotations."""
    heuristics = [node for node in annotations.children if node.tag == "valHeuristic"]
    for node in (part for each in heuristics for part in each.children if part.tag == "static"):
        try:
            variables = variables_of(*parser.terms(node.text))
            order = parser.terms(node.attributes.get("order", ""))
        except InstanceError:
            continue
        yield tuple(variables), tuple(value for value in order if type(value) is int)
