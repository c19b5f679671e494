"""Which searches to run, for given options."""

from __future__ import annotations

from dataclasses import dataclass, replace

from xsolve.options import REFINEMENTS, Options


@dataclass(frozen=True)
class Plan:
    options: Options
    #: Its part of the time, relative to the others', before rewards.
    share: float = 1.0
    #: It searches neighbourhoods of the best solution.
    local: bool = False
    #: It raises the lower bound, instead of lowering the upper one.
    probing: bool = False

    def __str__(self) -> str:
        options = self.options
        words = ["lns"] * self.local + ["probe"] * self.probing
        words += ["learn" if options.learn else "mac", f"heur={options.heur}"]
        names = ["val", "top", "lc", "restarts", "cutoff", "factor", "abd", "nogoods", "saving"]
        names += [name for name in REFINEMENTS if name in options.given]
        words += ["order=forced"] * bool(options.order)
        return " ".join(words + [f"{name}={getattr(options, name)}".lower() for name in names])


def learning(options: Options) -> Options:
    options = options.suggest(heur="vsids", lc=0, restarts="luby", cutoff=50, val="cost", abd="exp")
    return replace(options, learn=True)


def mac(options: Options, heur: str, **settings: object) -> Options:
    return options.suggest(**{"heur": heur, "abd": "exp", **settings})


def plans_for(options: Options, optimising: bool, enumerating: bool, job: int = 0) -> list[Plan]:
    """The searches of one job."""
    if job == 0 and (options.heur != "auto" or options.learn or enumerating):
        if options.heur == "auto":
            options = learning(options) if options.learn else replace(options, heur="dom/wdeg")
        return [Plan(options), *[Plan(options, local=True)] * (options.lns and optimising)]
    if options.heur != "auto" or options.learn:
        # The first job runs what was asked for; the others run the default mix.
        options = Options(jobs=options.jobs - 1, seed=options.seed)
        job -= 1
    plans = default_mix(options, optimising)
    if options.jobs == 1:
        return plans
    groups = [[p for p in plans if p.options.learn == learns] for learns in (True, False)]
    group = groups[job % 2] or plans
    if job < 2 and all(groups):
        return group
    return [replace(plan, options=plan.options.suggest(top=1 + job)) for plan in group]


def default_mix(options: Options, optimising: bool) -> list[Plan]:
    plans = [
        Plan(mac(options, "pick3", val="cost")),
        Plan(learning(options), share=3),
        Plan(mac(options, "cacd")),
        Plan(mac(options, "frba")),
    ]
    if optimising:
        plans += [
            Plan(mac(options, "pick3", val="cost"), local=True),
            Plan(learning(options), local=True),
            Plan(learning(options), share=0.3, probing=True),
        ]
    banned = {name for name in ("learn", "lns") if name in options.given}
    if "learn" in banned:
        plans = [plan for plan in plans if not plan.options.learn]
    if "lns" in banned and not options.lns:
        plans = [plan for plan in plans if not plan.local]
    return plans
