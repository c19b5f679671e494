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
    def network(self) -> str:
        """Searches that would get in each other's way have separate networks."""
        if self.cores or self.parts:
            return "cores" if self.cores else "lp"
        if self.structural and self.options.btd:
            return "btd"  # its records hold only if no nogood reaches across a separator
        return "roaming" if self.roaming else "learning" if self.options.learn else "plain"

    def __str__(self) -> str:
        if self.parts:
            return "; ".join(f"lp {part}" for part in self.parts)
        if self.walking:
            return "local search"
        options = self.options
        words = (
            ["fractional"] * self.fractional
            + ["lns"] * self.local
            + ["roam"] * self.roaming
            + ["probe"] * self.probing
        )
        words += (
            ["cores"] * self.cores
            + ["structural"] * self.structural
            + ["btd"] * (self.network == "btd")
        )
        words += ["learn" if options.learn else "mac", f"heur={options.heur}"]
        names = ["val", "top", "lc", "restarts", "cutoff", "factor", "abd", "nogoods", "saving"]
        names += [name for name in REFINEMENTS if name in options.given]
        words += ["order=forced"] * bool(options.order)
        return " ".join(words + [f"{name}={getattr(options, name)}".lower() for name in names])


def learning(options: Options, heur: str, **settings: object) -> Options:
    usual = {"lc": 0, "restarts": "luby", "cutoff": 50, "val": "cost", "abd": "exp"}
    return replace(options.suggest(heur=heur, **(usual | settings)), learn=True)


def mac(options: Options, heur: str, **settings: object) -> Options:
    return options.suggest(heur=heur, **({"abd": "exp"} | settings))


def plans_for(options: Options, optimising: bool, enumerating: bool, job: int) -> list[Plan]:
    """The searches of one job."""
    plans = tree_plans(options, optimising, enumerating, job)
    unasked = options.heur == "auto" and not (options.learn or options.lp or "ls" in options.given)
    if enumerating or not (options.ls or (unasked and job % 2 == 0)):
        return plans
    if options.ls and options.heur == "auto" and not (options.learn or options.lp):
        plans = [Plan(mac(options, "pick3", val="cost"), share=0.02)]  # only to finish
    checking = Options(seed=options.seed + job, table=options.table, heur="dom/wdeg", val="cost")
    return [*plans, Plan(replace(checking, ls=options.ls), share=2, walking=True)]


def tree_plans(options: Options, optimising: bool, enumerating: bool, job: int) -> list[Plan]:
    if enumerating and options.heur == "auto":
        plans = enumeration_mix(options)
        return [relaxed(options, plans[:1])] if options.lp else plans
    if options.heur != "auto":
        if job == 0:
            plans = [Plan(options), *[Plan(options, local=True)] * (options.lns and optimising)]
            return [relaxed(options, plans)] if options.lp else plans
        # The first job runs what was asked for, and the others the default mix.
        options, job = Options(jobs=options.jobs - 1, seed=options.seed), job - 1
    lp = relaxed(options, allowed(relaxed_mix(options, optimising), options))
    if options.lp:
        return [lp]
    plans = allowed(default_mix(options, optimising) + structural_mix(options, optimising), options)
    if options.jobs > 1:
        plans = dealt(plans, job)
    return [*plans, lp] if job % 4 == 0 and "lp" not in options.given else plans


def allowed(plans: list[Plan], options: Options) -> list[Plan]:
    if "learn" in options.given:
        plans = [plan for plan in plans if plan.options.learn == options.learn]
    if not options.lns and ("lns" in options.given or options.learn):
        plans = [plan for plan in plans if not plan.local]
    return plans


def dealt(plans: list[Plan], job: int) -> list[Plan]:
    """One job's, of several."""
    groups = [[plan for plan in plans if plan.options.learn == learns] for learns in (False, True)]
    if all(groups):
        plans, job = groups[job % 2], job // 2
    return [replace(plan, options=plan.options.suggest(top=1 + job)) for plan in plans]


def relaxed(options: Options, parts: list[Plan]) -> Plan:
    return Plan(replace(options, lp=True), parts=tuple(parts))


def relaxed_mix(options: Options, optimising: bool) -> list[Plan]:
    tree = mac(options, "dom/wdeg", val="cost", abd="none", lc=1, cutoff=200, factor=1.5)
    learner = learning(options, "vsids", abd="none")
    if not optimising:
        return [Plan(tree, share=0.5, fractional=True), Plan(learner)]
    return [Plan(tree, fractional=True), Plan(learner), Plan(learner, fractional=True, local=True)]


def enumeration_mix(options: Options) -> list[Plan]:
    """The arms share a network, whose nogoods keep each out of what another has enumerated."""
    if options.learn:
        return [Plan(learning(options, "vsids/dom", restarts="geo", cutoff=100))]
    return [
        Plan(mac(options, "pick3")),
        Plan(mac(options, "lex", lc=0, restarts="none")),
        Plan(mac(options, "cacd")),
    ]


def structural_mix(options: Options, optimising: bool) -> list[Plan]:
    if optimising:
        return []
    return [
        Plan(mac(options, "mxclq", lc=0, cutoff=1000, factor=1.5), share=0.3, structural=True),
        Plan(mac(options, "dom/wdeg", btd=True, cutoff=100), share=2, structural=True),
    ]


def default_mix(options: Options, optimising: bool) -> list[Plan]:
    """The arms differ on purpose: each wins on families where the others are lost."""
    plans = [
        Plan(mac(options, "pick3", val="cost"), share=0.8, primary_first=True),
        Plan(mac(options, "frba", val="greedy"), share=0.5),
        Plan(mac(options, "dom/wdeg", val="random", restarts="luby", cutoff=30), share=0.5),
        Plan(mac(options, "chs", val="max"), share=0.4, primary_first=True),
        Plan(learning(options, "vsids/dom", restarts="modes"), share=1.3),
        Plan(learning(options, "vsids", val="greedy", restarts="modes"), share=1.3),
        Plan(learning(options, "pick3", lc=1), share=0.8),
    ]
    if optimising:
        plans += [
            Plan(mac(options, "pick3", val="cost"), share=0.7, local=True),
            Plan(mac(options, "dom/wdeg", val="random", saving=False), share=0.4, local=True),
            Plan(learning(options, "vsids/dom", val="greedy"), share=0.5, local=True),
            Plan(mac(options, "pick3", val="cost"), share=2, local=True, roaming=True),
            Plan(learning(options, "vsids", val="greedy"), share=0.3, probing=True),
            Plan(learning(options, "vsids", abd="none"), share=0.5, cores=True),
        ]
    return plans
