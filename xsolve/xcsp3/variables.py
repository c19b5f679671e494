"""Reads `<var>` and `<array>`."""

from __future__ import annotations

import math
import re
from itertools import product

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.domain import Domain
from xsolve.model.instance import Declaration
from xsolve.model.terms import Var
from xsolve.util.halting import poll, polled
from xsolve.xcsp3.document import Node
from xsolve.xcsp3.form import check_attributes, check_leaf, unsupported_element
from xsolve.xcsp3.limits import MAX_DIMENSIONS, MAX_VARIABLES, check_limit
from xsolve.xcsp3.names import Names, select, split_slice
from xsolve.xcsp3.syntax import IDENTIFIER, at_line, parse_domain, parse_integer, quote, tighten

POLL_PERIOD = 1 << 14  # cells


class VariableReader:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.variables: list[Var] = []
        self.notes: dict[str, str] = {}
        self._by_text: dict[tuple[str, bool], Domain] = {}
        self._by_id: dict[str, Domain] = {}

    def read(self, section: Node) -> None:
        """Reads a complete `<variables>`. What the declarations show is refused before any work."""
        check_attributes(section)
        if section.text:
            raise InstanceError(f"unexpected text {quote(section.text)} in <variables>")
        n_cells, seen = 0, set()
        for node in polled(section.children):
            if node.tag not in ("var", "array"):
                raise unsupported_element(node, section)
            with at_line(node.line):
                if (name := _read_name(node)) in seen:
                    raise InstanceError(f"the variable {quote(name)} is declared twice")
                seen.add(name)
                _check_type(node)
                n_cells += math.prod(_read_shape(node))
                check_limit(n_cells, MAX_VARIABLES, "variables")
                if node.text and "type" not in node.attributes and "as" not in node.attributes:
                    self._parse_domain(node.text, symbolic=False)
        for node in polled(section.children):
            with at_line(node.line):
                self._declare(node)
        section.children = []

    def _declare(self, node: Node) -> None:
        name, shape, symbolic = _read_name(node), _read_shape(node), self._is_symbolic(node)
        start = parse_integer(node.attributes.get("startIndex", "0"))
        domains = self._cell_domains(node, Declaration(name, shape, (), symbolic, start))
        subscripts = product(*([f"[{start + i}]" for i in range(length)] for length in shape))
        cells: list[Var | None] = []
        for subscript, domain in zip(subscripts, domains, strict=True):
            if not len(cells) % POLL_PERIOD:
                poll()
            if domain is None:
                cells.append(None)
            else:
                variable = Var(len(self.variables), name + "".join(subscript), domain)
                self.variables.append(variable)
                cells.append(variable)
        self.names.declare(Declaration(name, shape, tuple(cells), symbolic, start))
        if note := node.attributes.get("note"):
            self.notes[name] = note

    def _lender(self, node: Node) -> Declaration | None:
        return self.names.declarations.get(node.attributes.get("as", "").strip())

    def _is_symbolic(self, node: Node) -> bool:
        lender = self._lender(node)
        inherited = "symbolic" if lender and lender.symbolic else "integer"
        kind = node.attributes.get("type", inherited).strip()
        if lender and kind != inherited:
            raise InstanceError(f"{quote(lender.name)} is not of type {kind}")
        return kind == "symbolic"

    def _cell_domains(self, node: Node, header: Declaration) -> list[Domain | None]:
        name, shape, _, symbolic, start = header
        lender = self._lender(node)
        if not node.children:
            if lender and lender.shape == shape and not node.text and not _one_domain(lender):
                return [cell.domain if cell else None for cell in lender.cells]
            return [self._domain(node, symbolic)] * math.prod(shape)
        if node.text or "as" in node.attributes:
            raise InstanceError(f"{quote(name)} has both a domain and child elements")
        domains: list[Domain | None] = [None] * math.prod(shape)
        others = None
        for child in node.children:
            if child.tag != "domain" or not shape:
                raise unsupported_element(child, node)
            check_leaf(child, ("for", "as"))
            with at_line(child.line):
                domain = self._domain(child, symbolic)
                tokens = tighten(child.attributes.get("for", "")).split()
                if not tokens:
                    raise InstanceError("<domain> lacks the attribute for")
                for token in tokens:
                    if token == "others" and others is None:
                        others = domain
                        continue
                    if split_slice(token)[0] != name:
                        raise InstanceError(f"{quote(token)} is not part of the array {name}")
                    for offset in select(token, shape, start)[0]:
                        if domains[offset] not in (None, domain):
                            raise InstanceError(f"a cell of {quote(token)} has two domains")
                        domains[offset] = domain
        return [domain or others for domain in domains]

    def _domain(self, node: Node, symbolic: bool) -> Domain:
        if "as" in node.attributes:
            if node.text:
                raise InstanceError(f"<{node.tag}> has both a domain and the attribute as")
            domain = self._borrow(node.attributes["as"].strip())
        else:
            domain = self._parse_domain(node.text, symbolic)
        if not domain:
            raise InstanceError(f"the domain of <{node.tag}> is empty")
        if "id" in node.attributes:
            self._by_id[node.attributes["id"].strip()] = domain
        return domain

    def _parse_domain(self, text: str, symbolic: bool) -> Domain:
        if (text, symbolic) not in self._by_text:
            self._by_text[text, symbolic] = self._symbols(text) if symbolic else _integers(text)
        return self._by_text[text, symbolic]

    def _borrow(self, name: str) -> Domain:
        if name in self._by_id:
            return self._by_id[name]
        if isinstance(cell := self.names.known.get(name), Var):
            return cell.domain
        if name not in self.names.declarations:
            raise InstanceError(f"as names the undeclared variable {quote(name)}")
        if domain := _one_domain(self.names.declarations[name]):
            return domain
        raise InstanceError(f"as names {quote(name)}, whose cells have different domains")

    def _symbols(self, text: str) -> Domain:
        for symbol in text.split():
            if not IDENTIFIER.fullmatch(symbol):
                raise InstanceError(f"the symbolic value {quote(symbol)} is not an identifier")
        return Domain.of([self.names.add_symbol(symbol) for symbol in text.split()])


def _integers(text: str) -> Domain:
    if re.search(r"[0-9]\.[0-9]", text):
        raise UnsupportedError("real variables are not supported")
    return parse_domain(text)


def _one_domain(declaration: Declaration) -> Domain | None:
    domains = {cell.domain for cell in declaration.cells if cell}
    return domains.pop() if len(domains) == 1 else None


def _read_name(node: Node) -> str:
    name = node.attributes.get("id", "").strip()
    if not IDENTIFIER.fullmatch(name):
        raise InstanceError(f"<{node.tag}> needs an identifier as id, found {quote(name)}")
    return name


def _check_type(node: Node) -> None:
    kind = node.attributes.get("type", "integer").strip()
    if kind not in ("integer", "symbolic"):
        raise UnsupportedError(f"variables of type {quote(kind)} are not supported")


def _read_shape(node: Node) -> tuple[int, ...]:
    if node.tag == "var":
        check_attributes(node, ("type", "as"))
        return ()
    check_attributes(node, ("type", "as", "size", "startIndex"))
    size = tighten(node.attributes.get("size", ""))
    if not re.fullmatch(r"(\[0*[1-9][0-9]*\])+", size):
        raise InstanceError(f"expected a size such as [3][4], found {quote(size)}")
    check_limit(size.count("["), MAX_DIMENSIONS, "dimensions in an array")
    return tuple(parse_integer(length) for length in size[1:-1].split("]["))
