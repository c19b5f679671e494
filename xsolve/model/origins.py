"""Where a constraint stands in the file, and what its author called it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from xsolve.model.constraints import Constraint
from xsolve.util.text import printable

MAX_NAME_SHOWN = 80


@dataclass(eq=False, slots=True)
class Label:
    """A block, a group or a constraint's element. Equality is identity, since lines may be shared.

    `id`, `note` and `classes` are the attributes as the file has them, or empty: escape them.
    """

    tag: str
    line: int
    id: str = ""
    note: str = ""
    classes: str = ""
    parent: Label | None = None

    def outward(self) -> Iterator[Label]:
        """This label and those around it, from the inside out."""
        label: Label | None = self
        while label:
            yield label
            label = label.parent

    def name(self) -> str:
        """`rows "no two alike"`: short, printable, on one line. Empty if the file gives none."""
        note = f'"{_shown(self.note)}"' if self.note.strip() else ""
        return f"{_shown(self.id)} {note}".strip() or _shown(self.classes)

    def title(self) -> str:
        """`c1 in group rows in block "setup"`: the names from here outward. It may be empty."""
        return " in ".join(
            f"{label.tag} {name}" if label.tag in ("group", "block") else name
            for label in self.outward()
            if (name := label.name())
        )


class Origin(NamedTuple):
    """A single constraint, perhaps a member of a group, with the innermost label around it."""

    constraint: Constraint
    label: Label | None

    @property
    def line(self) -> int:
        return self.constraint.line

    @property
    def kind(self) -> str:
        return self.constraint.kind

    @property
    def labels(self) -> tuple[Label, ...]:
        return tuple(self.label.outward()) if self.label else ()

    @property
    def title(self) -> str:
        return self.label.title() if self.label else ""


def _shown(text: str) -> str:
    text = " ".join(text[: 4 * MAX_NAME_SHOWN].split())
    if len(text) > MAX_NAME_SHOWN:
        text = text[: MAX_NAME_SHOWN - 3] + "..."
    return printable(text)
