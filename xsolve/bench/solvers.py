"""Configurations, and the command line that each stands for on the machine that runs it."""

import importlib.util
import math
import re
import shlex
import shutil
import signal
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from xsolve.bench.errors import BenchError
from xsolve.bench.instances import digest_of
from xsolve.bench.results import Run
from xsolve.util.plugins import split_file
from xsolve.version import VERSION

NAMED = re.compile(r"(\w[\w.+/-]*)=(.*)", re.DOTALL)
PLACEHOLDER = re.compile(r"\{(instance|seed|time|cpu_time|failures|memory|cores)\}")
#: What a JVM holds besides its heap: code, classes and threads, and its collector's tables.
JVM_MEBIBYTES, JVM_SHARE = 100, 0.1


@dataclass(frozen=True)
class Configuration:
    name: str
    command: str  # a preset and its options, or a command line that holds {instance}


@dataclass(frozen=True)
class Invocation:
    argv: list[str]
    version: str = ""
    #: Whether it was told the time limit. A signal at that moment could cut its answer short.
    keeps_time: bool = False
    #: The same for the limit on CPU time.
    keeps_cpu_time: bool = False
    #: The signal that asks it for its answer.
    stop: signal.Signals = signal.SIGTERM


def parse_configuration(text: str) -> Configuration:
    """Read `[NAME=]COMMAND`. A command of options alone is xsolve's."""
    named = NAMED.fullmatch(text)
    try:
        words = shlex.split(named[2] if named else text)
    except ValueError as error:
        raise BenchError(f"configuration `{text}`: {str(error).lower()}") from None
    if not words or words[0].startswith("-"):
        words.insert(0, "xsolve")
    command = shlex.join(words)
    if not preset_of(command) and "{instance}" not in command:
        raise BenchError(
            f"configuration `{text}`: give xsolve options, one of {', '.join(PRESETS)}, "
            "or a command with {instance} in it"
        )
    return Configuration(named[1] if named else " ".join(words), command)


def preset_of(command: str) -> str:
    """The preset that a command names, or the empty string."""
    program = shlex.split(command)[0]
    return program if program in PRESETS and "{instance}" not in command else ""


def check_failure_limit(configuration: Configuration, limit: int | None) -> None:
    """Only the solver itself can count its failures, so it must be told the limit."""
    is_told = "{failures}" in configuration.command
    if is_told and not limit:
        raise BenchError(f"configuration {configuration.name}: {{failures}} needs --max-failures")
    if limit and not is_told and preset_of(configuration.command) != "xsolve":
        raise BenchError(
            f"configuration {configuration.name} would ignore --max-failures: "
            "give it its own option for that, with {failures}"
        )


def invocation(run: Run, instance: str) -> Invocation:
    """Raises BenchError if this machine lacks the solver."""
    values = {
        "instance": instance,
        "seed": run.seed,
        "time": math.ceil(run.time_limit),
        "cpu_time": math.ceil(run.cpu_limit or run.time_limit * run.cores),
        "failures": run.failure_limit,
        "memory": run.memory_limit,
        "cores": run.cores,
    }
    words = [PLACEHOLDER.sub(lambda m: str(values[m[1]]), w) for w in shlex.split(run.command)]
    if preset := preset_of(run.command):
        return PRESETS[preset](run, instance, words[1:])
    if shutil.which(words[0]) is None:
        raise BenchError(f"configuration {run.config}: no program {words[0]} was found")
    keeps_time, keeps_cpu_time = "{time}" in run.command, "{cpu_time}" in run.command
    return Invocation(words, keeps_time=keeps_time, keeps_cpu_time=keeps_cpu_time)


def python_module(module: str) -> list[str]:
    """Like `python -m`, but never takes another xsolve from the current folder."""
    root = str(Path(__file__).absolute().parents[2])
    start = f"runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    return [sys.executable, "-c", f"import runpy, sys; sys.path.insert(0, {root!r}); {start}"]


def xsolve(run: Run, instance: str, options: list[str]) -> Invocation:
    argv = [*python_module("xsolve"), instance, "--seed", str(run.seed)]
    if run.cores > 1:
        argv += ["--jobs", str(run.cores)]
    if run.failure_limit:
        argv += ["--max-failures", str(run.failure_limit)]
    return Invocation(argv + options, ", ".join([f"xsolve {VERSION}", *heuristic_files(options)]))


def heuristic_files(options: list[str]) -> Iterator[str]:
    """The name and digest of a user's own heuristic, since an edit makes it another solver."""
    for before, word in pairwise(["", *options]):
        is_named = before == "--heur" or word.startswith("--heur=")
        file = split_file(word.removeprefix("--heur=")) if is_named else None
        if file and (path := Path(file[0])).is_file():
            yield f"{path.name} {digest_of(path)}"


def ace(run: Run, instance: str, options: list[str]) -> Invocation:
    jar = jar_of("ace")
    argv = [*java(run), "-jar", str(jar), instance, "-npc", f"-seed={run.seed}"]
    return Invocation(argv + options, jar.stem)


def choco(run: Run, instance: str, options: list[str]) -> Invocation:
    jar = jar_of("choco")
    argv = [*java(run), "-cp", str(jar), "org.chocosolver.parser.xcsp.ChocoXCSP", instance, "-f"]
    argv += ["-seed", str(run.seed), "-p", str(run.cores)]
    return Invocation(argv + options, jar.stem)


def cpsat(run: Run, instance: str, options: list[str]) -> Invocation:
    from importlib.metadata import version  # Heavy, and the other presets do without it.

    for package in ("cpmpy", "ortools", "pycsp3", "psutil"):
        folder_of(package, "cpsat")
    argv = [sys.executable, "-m", "cpmpy.tools.xcsp3.xcsp3_cpmpy", instance, "--solver", "ortools"]
    argv += ["--cores", str(run.cores), "--seed", str(run.seed), "--intermediate"]
    # CPMpy answers UNKNOWN to a signal, whatever it has found, so it must stop by itself. Only
    # SIGINT during search, which CP-SAT catches first, keeps the solution at the memory limit.
    argv += ["--time-limit", str(math.ceil(run.time_limit))]
    versions = f"ortools {version('ortools')}, cpmpy {version('cpmpy')}"
    return Invocation(argv + options, versions, keeps_time=True, stop=signal.SIGINT)


def cosoco(run: Run, instance: str, options: list[str]) -> Invocation:
    """It has no option for a seed."""
    from importlib.metadata import version

    program = folder_of("cosoco_bin", "cosoco", distribution="cosoco") / "cosoco"
    argv = [str(program), instance, "-model=2", "-colors=0", f"-nbcores={run.cores}"]
    return Invocation(argv + options, f"cosoco {version('cosoco')}")


PRESETS = {"xsolve": xsolve, "ace": ace, "choco": choco, "cosoco": cosoco, "cpsat": cpsat}


def java(run: Run) -> list[str]:
    if shutil.which("java") is None:
        raise BenchError(f"configuration {run.config} needs Java: no program java was found")
    heap = max(int((1 - JVM_SHARE) * run.memory_limit) - JVM_MEBIBYTES, run.memory_limit // 2)
    # ACE prints its costs in the locale's way, and Java does not always take that from LC_ALL.
    return ["java", f"-Xmx{heap}m", "-Duser.language=en", "-Duser.country=US"]


def jar_of(solver: str) -> Path:
    folder = folder_of("pycsp3", solver) / "solvers" / solver
    if not (jars := sorted(folder.glob("*.jar"))):
        raise BenchError(f"no jar of {solver} in {folder}")
    return jars[-1]


def folder_of(package: str, solver: str, distribution: str = "") -> Path:
    # Found without importing it: importing pycsp3 starts compiling a model.
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        name = distribution or package
        raise BenchError(f"{solver} needs the package {name}: pip install {name}")
    return Path(spec.origin).parent
