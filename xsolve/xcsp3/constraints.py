"""Reads one constraint of any kind, and the elements that wrap constraints."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.constraints import Constraint, IntensionGroup, Meta, Reified
from xsolve.model.origins import Label
from xsolve.model.terms import Term
from xsolve.util.halting import poll, polled
from xsolve.xcsp3.document import Document, Node, plain_texts
from xsolve.xcsp3.form import Form, check_attributes, check_leaf, unsupported_element
from xsolve.xcsp3.forms import READERS
from xsolve.xcsp3.limits import MAX_CONSTRAINTS, MAX_LIST_LENGTH, Expansion, check_limit
from xsolve.xcsp3.syntax import at_line, quote
from xsolve.xcsp3.templates import Template
from xsolve.xcsp3.terms import TermParser
from xsolve.xcsp3.truth import check_members

REIFICATIONS = {"reifiedBy": "iff", "hreifiedFrom": "from", "hreifiedTo": "to"}
#: The operator of each meta-constraint, and its number of operands if that is fixed.
META: dict[str, tuple[str, int | None]] = {
    **{op: (op, None) for op in ("and", "or", "xor", "iff")},
    "not": ("not", 1),
    "ifThen": ("imp", 2),
    "ifThenElse": ("if", 3),
}


class ConstraintReader:
    """Collects the constraints while they are being parsed, each with its innermost label."""

    def __init__(self, document: Document, parser: TermParser) -> None:
        self.document, self.parser = document, parser
        self.constraints: list[Constraint] = []
        self.labels: list[Label | None] = []
        self._n_members = 0

    def read(self, block: Node, around: Label | None = None) -> None:
        """The content of `<constraints>` or `<block>`."""
        check_attributes(block)
        for node in self.document.stream(block):
            if node.tag == "block":
                self.read(node, _label(node, around))
            elif node.tag == "group":
                self._read_group(node, _label(node, around))
            else:
                parts = read_constraint(self.document.complete(node), self.parser)
                # A lone constraint with no name needs no label of its own.
                plain = len(parts) == 1 and not node.attributes
                self._add(parts, around if plain else _label(node, around))

    def _read_group(self, group: Node, label: Label) -> None:
        check_attributes(group)
        batches = self.document.batches(group)
        start = next(batches, [])
        if not start or start[0].tag == "args":
            raise InstanceError("<group> must start with a constraint template", group.line)
        first = start[0]
        if first.attributes:
            label = _label(first, label)
        with at_line(first.line):
            template = Template(self.document.complete(first), self.parser.names, read_constraint)
        # The first row goes alone, since the template is read for a length of row.
        for batch in chain([start[1:2], start[2:]], batches):
            plain = plain_texts(batch, "args")
            n_added = len(plain[0]) if plain[0] and template.add_texts(*plain) else 0
            for args in batch[n_added:]:
                self._read_args(args, group, template, label)
        self._add(_members(template), label)

    def _read_args(self, args: Node, group: Node, template: Template, label: Label) -> None:
        if not args.closed:
            self.document.complete(args)
        if args.tag != "args":
            raise unsupported_element(args, group)
        named = False
        if args.attributes or args.children:
            check_leaf(args)
            # A member with a name of its own stands apart, to have its own label.
            if named := "id" in args.attributes or "note" in args.attributes:
                self._add(_members(template), label)
        # at_line would double the cost of a member.
        try:
            template.add_text(args.text, args.line)
        except InstanceError as error:
            error.line = error.line or args.line
            raise
        if named:
            self._add(_members(template), _label(args, label))

    def _add(self, constraints: list[Constraint], label: Label | None) -> None:
        self._n_members += sum([constraint.n_members() for constraint in constraints])
        if self._n_members > MAX_CONSTRAINTS:
            with at_line(constraints[-1].line):
                check_limit(self._n_members, MAX_CONSTRAINTS, "constraints")
        self.constraints += constraints
        self.labels += [label] * len(constraints)


def _label(node: Node, around: Label | None) -> Label:
    get = node.attributes.get
    return Label(node.tag, node.line, get("id", ""), get("note", ""), get("class", ""), around)


def read_constraint(node: Node, parser: TermParser) -> list[Constraint]:
    """The model's constraints for a complete element, which means their conjunction."""
    poll()
    with at_line(node.line):
        if node.tag in META:
            constraints: list[Constraint] = [_read_meta(node, parser)]
        elif node.tag == "slide":
            constraints = _read_slide(node, parser)
        elif node.tag in READERS:
            form = Form(node, parser, "function" if node.tag == "intension" else "list")
            for name in REIFICATIONS.keys() & node.attributes.keys():
                form.attribute(name)
            constraints = list(polled(READERS[node.tag](form)))
            form.finish()
            n_made = sum([constraint.n_members() for constraint in constraints])
            parser.names.expansion.add(max(n_made - 2, 0), Expansion.CONSTRAINT)
        else:
            raise UnsupportedError(f"the constraint <{node.tag}> is not supported here")
        links = [name for name in REIFICATIONS if name in node.attributes]
        if not links:
            return constraints
        whole = _conjunction(constraints, node.line)
        return [
            Reified(whole, parser.term(node.attributes[name]), REIFICATIONS[name], line=node.line)
            for name in links
        ]


def _conjunction(constraints: Iterable[Constraint], line: int) -> Constraint:
    parts: list[Constraint] = []
    for constraint in constraints:
        parts += constraint.members() if isinstance(constraint, IntensionGroup) else [constraint]
    return parts[0] if len(parts) == 1 else Meta("and", tuple(parts), line=line)


def _read_meta(node: Node, parser: TermParser) -> Meta:
    check_attributes(node, REIFICATIONS)
    op, arity = META[node.tag]
    if node.text:
        raise InstanceError(f"unexpected text {quote(node.text)} in <{node.tag}>")
    if len(node.children) != (arity or len(node.children) or 1):
        raise InstanceError(
            f"<{node.tag}> holds {len(node.children)} constraints but takes {arity or 'some'}"
        )
    operands = [_conjunction(read_constraint(child, parser), child.line) for child in node.children]
    return Meta(op, tuple(operands), line=node.line)


def _read_slide(node: Node, parser: TermParser) -> list[Constraint]:
    if not node.children or node.children[-1].tag == "list":
        raise InstanceError("<slide> must end with a constraint template")
    body = node.children[-1]
    if body.tag == "intention":  # as pycsp3 2.6.1 spells it for Slide(expression=...)
        body = _copy(body, "intension", body.children)
    template = Template(body, parser.names, read_constraint)
    form = Form(_copy(node, node.tag, node.children[:-1]), parser)
    for name in REIFICATIONS:
        form.attribute(name)
    circular, lists = form.flag("circular"), form.parts("list")
    windows: list[tuple[tuple[Term, ...], int, int]] = []
    n_steps = 0
    for part in lists:
        terms, offset = form.some_terms(part), form.number("offset", part, default=1)
        width = form.number("collect", part, default=template.width if len(lists) == 1 else 1)
        if offset < 1 or width < 1:
            raise InstanceError("the offset and the window of <slide> must be at least 1")
        template.check_depth(part.text)
        # As in the reference parser, the first list sets the number of steps. The others wrap.
        if not windows:
            n_steps = len(range(0, len(terms) if circular else len(terms) - width + 1, offset))
        check_limit(n_steps * width, MAX_LIST_LENGTH, "entries in the windows of a slide")
        parser.names.expansion.add(n_steps * width, Expansion.ENTRY)
        windows.append((terms, offset, width))
    form.finish()
    parser.names.expansion.add(n_steps, Expansion.CONSTRAINT)
    for step in polled(range(n_steps)):
        row = [
            terms[i % len(terms)]
            for terms, offset, width in windows
            for i in range(step * offset, step * offset + width)
        ]
        template.add_row(tuple(row), node.line)
    return _members(template)


def _copy(node: Node, tag: str, children: list[Node]) -> Node:
    copy = Node(tag, node.attributes, node.line)
    copy.text, copy.children = node.text, children
    return copy


def _members(template: Template) -> list[Constraint]:
    constraints = template.finish()
    check_members(template.node, constraints)
    return constraints
