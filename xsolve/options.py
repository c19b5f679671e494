"""Every option of the solver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    table: str = "ct"
