"""Reads `<var>` and `<array>`."""

from __future__ import annotations

import math
import re
from itertools import product

from xsolve.errors import InstanceError, UnsupportedError
from xsolve.model.domain import Domain
from xsolve.model.instance import Declaration
from xsolve.model.terms import Var
from xsolve.xcsp3.document import Node
from xsolve.xcsp3.form import check_attributes, check_leaf, unsupported_element
from xsolve.xcsp3.limits import MAX_DIMENSIONS, MAX_VARIABLES, check_limit
from xsolve.xcsp3.names import Names, select, split_slice
from xsolve.xcsp3.syntax import IDENTIFIER, at_line, parse_domain, parse_integer, quote, tighten


class VariableReader:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.variables: list[Var] = []
        self._n_cells = 0
        self._by_text: dict[tuple[str, bool], Domain] = {}
        self._by_id: dict[str, Domain] = {}

    def read(self, node: Node) -> None:
        name = node.attributes.get("id", "").strip()
        if not IDENTIFIER.fullmatch(name):
            raise InstanceError(f"<{node.tag}> needs an identifier as id, found {quote(name)}")
        if name in self.names.declarations:
            raise InstanceError(f"the variable {quote(name)} is declared twice")
        symbolic = self._is_symbolic(node)
        shape = _read_shape(node)
        self._n_cells += math.prod(shape)
        check_limit(self._n_cells, MAX_VARIABLES, "variables")
        cells: list[Var | None] = []
        subscripts = product(*([f"[{i}]" for i in range(length)] for length in shape))
        for subscript, domain in zip(
            subscripts, self._cell_domains(node, name, shape, symbolic), strict=True
        ):
            if domain is None:
                cells.append(None)
            else:
                variable = Var(len(self.variables), name + "".join(subscript), domain)
                self.variables.append(variable)
                cells.append(variable)
        self.names.declare(Declaration(name, shape, tuple(cells), symbolic))

    def _lender(self, node: Node) -> Declaration | None:
        return self.names.declarations.get(node.attributes.get("as", "").strip())

    def _is_symbolic(self, node: Node) -> bool:
        lender = self._lender(node)
        inherited = "symbolic" if lender and lender.symbolic else "integer"
        kind = node.attributes.get("type", inherited).strip()
        if kind not in ("integer", "symbolic"):
            raise UnsupportedError(f"variables of type {quote(kind)} are not supported")
        if lender and kind != inherited:
            raise InstanceError(f"{quote(lender.name)} is not of type {kind}")
        return kind == "symbolic"

    def _cell_domains(
        self, node: Node, name: str, shape: tuple[int, ...], symbolic: bool
    ) -> list[Domain | None]:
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
                    for offset in select(token, shape)[0]:
                        if domains[offset] not in (None, domain):
                            raise InstanceError(f"a cell of {quote(token)} has two domains")
                        domains[offset] = domain
        return [domain or others for domain in domains]

    def _domain(self, node: Node, symbolic: bool) -> Domain:
        if "as" in node.attributes:
            if node.text:
                raise InstanceError(f"<{node.tag}> has both a domain and the attribute as")
            domain = self._borrow(node.attributes["as"].strip())
        elif (node.text, symbolic) in self._by_text:
            domain = self._by_text[node.text, symbolic]
        else:
            domain = self._symbols(node.text) if symbolic else _integers(node.text)
            self._by_text[node.text, symbolic] = domain
        if not domain:
            raise InstanceError(f"the domain of <{node.tag}> is empty")
        if "id" in node.attributes:
            self._by_id[node.attributes["id"].strip()] = domain
        return domain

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


def _read_shape(node: Node) -> tuple[int, ...]:
    if node.tag == "var":
        check_attributes(node, ("type", "as"))
        return ()
    zero_based = node.attributes.get("startIndex", "").strip() == "0"
    check_attributes(node, ("type", "as", "size", "startIndex" if zero_based else "size"))
    size = tighten(node.attributes.get("size", ""))
    if not re.fullmatch(r"(\[0*[1-9][0-9]*\])+", size):
        raise InstanceError(f"expected a size such as [3][4], found {quote(size)}")
    check_limit(size.count("["), MAX_DIMENSIONS, "dimensions in an array")
    return tuple(parse_integer(length) for length in size[1:-1].split("]["))
