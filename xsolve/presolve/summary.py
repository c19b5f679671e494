"""What presolve removed, for the user."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class Size(NamedTuple):
    """Of a flat model. A fixed variable does not count, and an auxiliary one does."""

    variables: int
    constraints: int


@dataclass
class Summary:
    before: Size
    after: Size
    #: By the name of each rule that changed the model: what it removed, less what it added.
    removed: dict[str, Size] = field(default_factory=dict)
    #: "refuted", if presolve ended for that reason.
    ending: str | None = None

    def note(self, rule: str, size: Size) -> None:
        """That a rule has left the model at this size."""
        variables, constraints = self.removed.get(rule, (0, 0))
        variables += self.after.variables - size.variables
        constraints += self.after.constraints - size.constraints
        self.removed[rule], self.after = Size(variables, constraints), size

    def as_data(self) -> dict[str, object]:
        removed = {rule: size._asdict() for rule, size in self.removed.items()}
        sizes = {"before": self.before._asdict(), "after": self.after._asdict()}
        return {**sizes, "removed": removed, "ending": self.ending}

    def describe(self) -> dict[str, str]:
        if self.ending:
            return {"result": self.ending}
        pairs = zip(Size._fields, self.before, self.after, strict=True)
        lines = {name: f"{before:,} -> {after:,}" for name, before, after in pairs}
        for rule, size in self.removed.items():
            changes = [f"{-n:+,} {name}" for name, n in zip(Size._fields, size, strict=True) if n]
            lines[rule] = ", ".join(changes) or "simplified"
        return lines
