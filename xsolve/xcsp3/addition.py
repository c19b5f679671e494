"""Reads more constraints, or another objective, for an instance that is already read."""

from __future__ import annotations

from html import escape

from xsolve.model.instance import Instance, Objective
from xsolve.model.origins import Label
from xsolve.xcsp3.constraints import ConstraintReader
from xsolve.xcsp3.document import Document
from xsolve.xcsp3.limits import Expansion
from xsolve.xcsp3.names import Names
from xsolve.xcsp3.objectives import read_objectives
from xsolve.xcsp3.source import read_chunks
from xsolve.xcsp3.syntax import at_line
from xsolve.xcsp3.terms import TermParser


class AdditionReader:
    def __init__(self, instance: Instance) -> None:
        self.names = Names()
        for declaration in instance.declarations:
            self.names.declare(declaration)
        for _, symbol in sorted(instance.symbols.items()):
            self.names.add_symbol(symbol)

    def constraints(self, text: str, around: Label) -> Instance:
        """What `<constraints>` could hold, or one expression, as an instance with nothing else.

        Raises InstanceError, with the line in the text.
        """
        if text.strip() and not text.lstrip().startswith("<"):
            text = f"<intension>{escape(text)}</intension>"
        document = self._open(f"<constraints>{text}</constraints>")
        reader = ConstraintReader(document, TermParser(self.names))
        for section in document.stream(document.top):
            reader.read(section, around)
        return Instance((), constraints=tuple(reader.constraints), labels=tuple(reader.labels))

    def objective(self, text: str) -> Objective | None:
        """An `<objectives>` element, or what it could hold. Raises InstanceError."""
        if not text.lstrip().startswith("<objectives"):
            text = f"<objectives>{text}</objectives>"
        document, objective = self._open(text), None
        for section in document.stream(document.top):
            with at_line(section.line):
                objective = read_objectives(document.complete(section), TermParser(self.names))
        return objective

    def _open(self, text: str) -> Document:
        self.names.expansion = Expansion()
        return Document(read_chunks(text))
