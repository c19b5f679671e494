"""One search of the mix, as data."""

from __future__ import annotations

from dataclasses import dataclass

from xsolve.options import REFINEMENTS, Options

SHOWN = ("heur", "val", "top", "lc", "restarts", "cutoff", "factor", "abd", "nogoods", "saving")


@dataclass(frozen=True)
class Plan:
    options: Options
    #: Its part of the time, relative to the others', before any evidence.
    share: float = 1.0
    #: It searches neighbourhoods of the best solution.
    local: bool = False
    #: With `local`: it also moves to solutions that are no better.
    roaming: bool = False
    #: It raises the lower bound, instead of lowering the upper one.
    probing: bool = False
    #: It raises the lower bound by cores.
    cores: bool = False
    #: It is local search, on the flat model. Its options are those of the search that checks it.
    walking: bool = False
    #: It branches on the instance's variables before any that posting added.
    primary_first: bool = False
    #: It runs only if a survey of the instance's structure admits it.
    structural: bool = False
    #: With the relaxation: it branches on fractional values before it asks the heuristic.
    fractional: bool = False
    #: With the relaxation: the searches that take turns within this member of the mix.
    parts: tuple[Plan, ...] = ()

    @property
    def from_below(self) -> bool:
        return self.probing or self.cores

    @property
    def is_tree(self) -> bool:
        """Whether it simply goes through the whole tree."""
        return not (self.local or self.from_below or self.parts or self.walking)

    @property
    def network(self) -> str:
        """Searches that would get in each other's way have separate networks."""
        if self.cores or self.parts:
            return "cores" if self.cores else "lp"
        if self.structural and self.options.btd:
            return "btd"  # its records hold only if no nogood reaches across a separator
        return "roaming " * self.roaming + ("learning" if self.options.learn else "plain")

    def __str__(self) -> str:
        if self.parts:
            return "; ".join(f"lp {part}" for part in self.parts)
        if self.walking:
            return "local search"
        options = self.options
        marks = {
            "fractional": self.fractional,
            "lns": self.local,
            "roam": self.roaming,
            "probe": self.probing,
            "cores": self.cores,
            "structural": self.structural,
            "btd": self.network == "btd",
            "learn": options.learn,
            "mac": not options.learn,
        }
        names = [*SHOWN, *(name for name in REFINEMENTS if name in options.given)]
        settings = [f"{name}={getattr(options, name)}".lower() for name in names]
        settings[1:1] = ["order=forced"] * bool(options.order)
        return " ".join([word for word, holds in marks.items() if holds] + settings)
