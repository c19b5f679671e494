"""Every option of the solver, declared once for the command line, the API and the docs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from xsolve.errors import OptionError
from xsolve.util.hint_source import HintSource
from xsolve.util.order_file import read_order, writable
from xsolve.util.plugins import load_heuristic
from xsolve.util.units import Margin, parse_cost, parse_mebibytes, parse_seconds

HEURISTICS = (
    *("pick0", "pick1", "pick2", "pick3", "wdeg", "dom/wdeg", "dom/wdeg+s", "e-wdeg", "cacd"),
    *("chs", "chb", "frba", "abs", "ibs", "mxclq", "dom", "deg", "dom/deg", "lex", "random"),
    *("maxsd", "robin", "bandit", "vsids", "vsids/dom"),
)
VALUE_ORDERS = (
    *("min", "max", "random", "cost", "greedy"),
    *("bivs", "impact", "activity", "density", "static"),
)
ALIASES = {"dwd": "dom/wdeg", "wdeg/dom": "dom/wdeg", "dd": "dom/deg"}
DESCENTS = ("none", "exp", "rexp", "luby", "prev")
OWN_VALUE_ORDERS = {"abs": "activity", "ibs": "impact", "maxsd": "density"}
#: The options that only some heuristics read.
PARAMETERS = {
    "alpha": ("chs", "chb"),
    "alpha_reset": ("chs",),
    "delta": ("chs",),
    "smoothing": ("chs",),
    "decay": ("abs", "e-wdeg", "wdeg", "dom/wdeg", "mxclq"),
}
EXCLUDED = {
    "lookahead": ("learn",),
    "btd": ("learn", "lns", "ls", "lp", "lookahead", "count", "all", "solutions"),
    "order": ("cos",),
    "near": ("count", "all", "solutions", "diverse", "btd"),
    "diverse": ("count", "all", "solutions", "btd"),
    "within": ("btd",),
}
#: The options of search that a run reports only if the user set them.
REFINEMENTS = ("lookahead", "btd", "decomposition", "cos", "probes", "bias", *PARAMETERS)


def one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        name = ALIASES.get(str(value), str(value))
        if name not in choices:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
        return name

    return parse


def integer(least: int, most: int = 2**31 - 1) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if not str(value).removeprefix("-").isdecimal() or not least <= int(value) <= most:
            raise ValueError(f"{value!r} is not an integer from {least} to {most}")
        return int(value)

    return parse


def real(least: float, most: float) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not least <= number <= most:
            raise ValueError(f"{value!r} is not a number from {least:g} to {most:g}")
        return number

    return parse


def flag(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{value!r} is neither True nor False")
    return bool(value)


def heuristic(value: Any) -> str:
    """A built-in heuristic's name, or the Plugin for a user's own."""
    names = ("auto", *HEURISTICS)
    if ALIASES.get(str(value), str(value)) in names:
        return one_of(*names)(value)
    if plugin := load_heuristic(value):
        return plugin
    listed = ", ".join(names)
    raise ValueError(f"{value!r} is not one of {listed}, nor a .py file or an installed heuristic")


def variable_names(value: Any) -> str:
    names = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"{value!r} is not a name or a list of names")
    return " ".join(" ".join(names).replace(",", " ").split())


def descent(value: Any) -> str:
    if str(value) not in DESCENTS and not (str(value).isdecimal() and int(value) > 0):
        raise ValueError(f"{value!r} is not one of {', '.join(DESCENTS)}, or a positive integer")
    return str(value)


@dataclass(frozen=True)
class Group:
    """A heading of `--help`. An option is declared through its group.

    `shown` words the default where one value would not tell the truth.
    """

    title: str

    def option(
        self, default: Any, parse: Callable[[Any], Any], metavar: str, text: str, shown: str = ""
    ) -> Any:
        shown = shown or ("" if default is None else str(default))
        about = {"group": self, "parse": parse, "metavar": metavar, "help": text, "shown": shown}
        return field(default=default, metadata=about)

    def choice(self, default: str, choices: tuple[str, ...], text: str, shown: str = "") -> Any:
        text = f"{text} One of {', '.join(choices)}."
        return self.option(default, one_of(*choices), "NAME", text, shown)

    def switch(self, default: bool | None, text: str, shown: str = "") -> Any:
        return self.option(default, flag, "", text, shown or ("on" if default else "off"))


#: In the order of `--help`, the common ones first.
GROUPS = LIMITS, ANSWER, OUTPUT, STRATEGY, BRANCHING, RESTARTS, TUNING = (
    Group("Limits and cores"),
    Group("What to find"),
    Group("Output"),
    Group("Strategy"),
    Group("Branching"),
    Group("Restarts"),
    Group("Parameters of heuristics"),
)


def mixed(plain: object) -> str:
    """Words the default of an option that the portfolio sets for each of its searches."""
    return f"set by the portfolio; with --heur, {plain}"


@dataclass(frozen=True)
class Options:
    """The defaults are those of plain MAC. The portfolio varies the ones that are not `given`."""

    time: float | None = LIMITS.option(
        None, parse_seconds, "TIME", "Wall-time limit: 90, 90s, 2m, 1h.", "none"
    )
    cpu_time: float | None = LIMITS.option(
        None, parse_seconds, "TIME", "Limit on processor time, over all the jobs.", "none"
    )
    max_failures: int | None = LIMITS.option(
        None, integer(1, 2**62), "N", "Stop at the Nth failure; one job repeats exactly.", "none"
    )
    memory: int | None = LIMITS.option(
        None, parse_mebibytes, "SIZE", "Memory limit: 2000 (MiB), 4G.", "none"
    )
    gap: Margin | None = LIMITS.option(  # noqa: RUF009
        None, Margin.parse, "MARGIN", "Stop once the cost is this close to the bound: 1%, or 10."
    )
    target: tuple[int, ...] | None = LIMITS.option(
        None, parse_cost, "COST", "Stop at a solution that is at least this good."
    )
    stall: float | None = LIMITS.option(
        None, parse_seconds, "TIME", "Stop once the best solution has not improved for so long."
    )
    jobs: int = LIMITS.option(
        1, integer(1, 256), "N", "Use N cores: for different strategies, or to split a count."
    )

    count: bool = ANSWER.switch(False, "Count all solutions, whatever their cost.")
    all: bool = ANSWER.switch(False, "Give all solutions, whatever their cost.")
    solutions: int | None = ANSWER.option(
        None, integer(1, 2**62), "N", "Give N solutions, then stop; improving ones if optimising."
    )
    within: Margin | None = ANSWER.option(  # noqa: RUF009
        None, Margin.parse, "MARGIN", "Consider only solutions this close to the optimum: 0, 5%."
    )
    diverse: int | None = ANSWER.option(
        None, integer(1, 1000), "K", "Give K good solutions that differ as much as it can manage."
    )
    near: HintSource | None = ANSWER.option(  # noqa: RUF009
        None, HintSource, "FILE", "Change this solution as little as possible, and then optimise."
    )
    over: str | None = ANSWER.option(
        None, variable_names, "NAMES", "The variables that tell solutions apart: x,y[0][]."
    )

    write_order: str | None = OUTPUT.option(
        None, writable, "FILE", "Write the variables, most often decided first, for --order."
    )

    heur: str = STRATEGY.option(
        "auto",
        heuristic,
        "NAME",
        "Variable ordering. Naming one gives plain MAC; auto is the default portfolio."
        f" One of auto, {', '.join(HEURISTICS)}; or your own, as FILE.py or FILE.py:CLASS.",
        "auto; lex with --order; dom/wdeg with --btd or --lookahead",
    )
    hint: HintSource | None = STRATEGY.option(  # noqa: RUF009
        None,
        HintSource,
        "FILE",
        "Start from this solution, whole or partial: any solver's output, or that of --json.",
    )
    seed: int = STRATEGY.option(0, integer(0, 2**64 - 1), "N", "Seed of the random choices.")
    presolve: bool = STRATEGY.switch(
        False,
        "Simplify the problem before search.",
        "on, but for a tiny instance; with --heur, off",
    )
    learn: bool = STRATEGY.switch(False, "Learn clauses from conflicts.", mixed("off"))
    lns: bool = STRATEGY.switch(False, "Alternate with large neighbourhood search.", mixed("off"))
    ls: bool = STRATEGY.switch(False, "Alternate with local search.", mixed("off"))
    lp: bool = STRATEGY.switch(
        False, "Bound and guide search by the linear relaxation.", mixed("off")
    )
    abd: str = STRATEGY.option(
        "none",
        descent,
        "POLICY",
        f"Aggressive bound descent: {', '.join(DESCENTS)}, or an integer for a static step.",
        mixed("none"),
    )
    btd: bool = STRATEGY.switch(False, "Follow a tree decomposition, for one solution of a CSP.")
    decomposition: str = STRATEGY.choice(
        "minfill",
        ("minfill", "h5"),
        "The clusters of --btd: cliques of a triangulation, or breadth-first levels (H5-TD-WT).",
    )
    lookahead: str = STRATEGY.choice(
        "gac",
        ("gac", "poac", "apoac", "prepeak"),
        "Singleton tests after propagation: never, always, adaptively, or when search thrashes.",
    )
    table: str = STRATEGY.choice("ct", ("ct", "str2"), "Filtering of tables.")

    val: str = BRANCHING.choice(
        "min",
        VALUE_ORDERS,
        "Value ordering; cost starts from the end that the objective favours,"
        " greedy does so even with a saved value, and static follows <valHeuristic>.",
        mixed("min (activity for abs, impact for ibs, density for maxsd)"),
    )
    saving: bool = BRANCHING.switch(True, "Try the best solution's values first.", mixed("on"))
    top: int = BRANCHING.option(1, integer(1), "K", "Draw the variable among the K best.", mixed(1))
    lc: int = BRANCHING.option(
        2,
        integer(0),
        "K",
        "Last-conflict reasoning on K variables; 0 for none.",
        mixed("2 (0 with --order or --cos)"),
    )
    cos: bool = BRANCHING.switch(
        False, "Conflict ordering: the variable that failed last comes first."
    )
    order: tuple[str, ...] | None = BRANCHING.option(
        None, read_order, "FILE", "Force the static order of variables in FILE."
    )
    decision: bool = BRANCHING.switch(
        False, "Branch first on the instance's <decision> annotation."
    )

    restarts: str = RESTARTS.choice(
        "geo", ("geo", "luby", "fixed", "none", "modes"), "Restart policy.", mixed("geo")
    )
    cutoff: int = RESTARTS.option(
        10,
        integer(1),
        "N",
        "Failures in the first run.",
        mixed("10 (100 with --btd, 50 with modes)"),
    )
    factor: float = RESTARTS.option(1.1, real(1, 1000), "F", "Growth of geometric cutoffs.")
    nogoods: bool = RESTARTS.switch(True, "Record nogoods at restarts.")

    probes: int = TUNING.option(
        0, integer(0), "N", "Random dives that train the heuristic before search."
    )
    alpha: float | None = TUNING.option(
        None, real(0, 1), "F", "First step size of chs and chb.", "0.4; 0.1 for chs on a CSP"
    )
    alpha_reset: bool = TUNING.switch(True, "Reset the step size of chs at restarts.")
    delta: float = TUNING.option(1e-4, real(0, 1), "F", "What chs adds to each constraint's score.")
    smoothing: bool = TUNING.switch(True, "Fade the scores of chs at restarts.")
    decay: float | None = TUNING.option(
        None,
        real(0.5, 1),
        "F",
        "Decay of abs and of the forms of wdeg.",
        "0.999 for abs, 0.95 for e-wdeg, otherwise 1",
    )
    bias: float = TUNING.option(
        8, real(1, 10**6), "F", "A new impact or activity weighs 1/F in its mean."
    )

    #: The names of the options that the user set.
    given: frozenset[str] = frozenset()

    @property
    def names_heuristic(self) -> bool:
        """If so, posting takes no short cut that would change the search tree."""
        return "heur" in self.given

    @property
    def counts_only(self) -> bool:
        return self.count and not self.all and not self.solutions

    def suggest(self, **settings: Any) -> Options:
        """These options with other values for those that the user left alone."""
        return replace(self, **{k: v for k, v in settings.items() if k not in self.given})


DECLARED = {each.name: each for each in fields(Options) if each.metadata}


def parse_options(settings: dict[str, Any]) -> Options:
    """Checks and converts the user's settings. None stands for the default."""
    parsed = {}
    for name, value in settings.items():
        if name not in DECLARED:
            raise OptionError(name, f"no such option; they are {', '.join(DECLARED)}")
        if value is not None and (name, value) != ("heur", "auto"):
            try:
                parsed[name] = DECLARED[name].metadata["parse"](value)
            except ValueError as error:
                raise OptionError(name, str(error)) from None
    options = Options(**parsed, given=frozenset(parsed))
    if options.jobs > 1 and options.lp and (options.count or options.all):
        raise OptionError("jobs", "with lp, solutions are enumerated by one job only")
    if options.heur in ("vsids", "vsids/dom") and not options.learn:
        raise OptionError("heur", f"{options.heur} needs learning")
    options = complete_strategy(options)
    check_strategy(options)
    return options


def complete_strategy(options: Options) -> Options:
    """Gives each strategy the settings of its paper, where the user chose none."""
    if options.heur == "auto" and (options.order or options.btd or options.lookahead != "gac"):
        heur = "lex" if options.order else "dom/wdeg"
        options = replace(options, heur=heur, given=options.given | {"heur"})
    if options.heur in OWN_VALUE_ORDERS:
        options = options.suggest(val=OWN_VALUE_ORDERS[options.heur])
    if options.order or options.cos:
        options = options.suggest(lc=0)
    if options.restarts == "modes":
        options = options.suggest(cutoff=50)
    return options.suggest(cutoff=100) if options.btd else options


def check_strategy(options: Options) -> None:
    for name, heuristics in PARAMETERS.items():
        if name in options.given and options.heur not in heuristics:
            raise OptionError(name, f"it is a parameter of heur {', '.join(heuristics)}")
    if "bias" in options.given and not {options.heur, options.val} & {"ibs", "impact", "activity"}:
        raise OptionError("bias", "it is a parameter of heur ibs and of val impact, activity")
    if options.val == "density" and options.heur != "maxsd":
        raise OptionError("val", "density needs heur maxsd")
    if "decomposition" in options.given and not options.btd:
        raise OptionError("decomposition", "it is a parameter of btd")
    if options.heur in ("robin", "bandit") and options.restarts == "none":
        raise OptionError("heur", f"{options.heur} needs restarts")
    active = {name for name in options.given if getattr(options, name) != DECLARED[name].default}
    if options.solutions == 1:
        active.remove("solutions")
    if active & {"count", "all"} and options.within is None:
        for name in sorted(active & {"gap", "target", "stall"}):
            raise OptionError(name, "count and all do not optimise, unless within is given")
    for name, others in EXCLUDED.items():
        for other in others:
            if {name, other} <= active:
                raise OptionError(name, f"it does not go with {other}")


def proof_path(value: Any) -> str | None:
    """The file of a certificate, which only a single solve writes."""
    try:
        return None if value is None else writable(value)
    except ValueError as error:
        raise OptionError("proof", str(error)) from None
