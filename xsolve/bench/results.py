"""The results file: JSON Lines, a header and then one finished run per line.

docs/bench.md specifies the format. Adding a field keeps the version; anything else raises it.
"""

import fcntl
import json
import math
import os
import threading
from collections.abc import Iterable
from dataclasses import MISSING, asdict, dataclass, field, fields
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from xsolve.bench.errors import BenchError
from xsolve.util.text import unknown_version

FORMAT = "xsolve-bench"
FORMAT_VERSION = 1
HEADER = (json.dumps({"format": FORMAT, "version": FORMAT_VERSION}) + "\n").encode()

SATISFIABLE = "SATISFIABLE"
UNSATISFIABLE = "UNSATISFIABLE"
OPTIMUM = "OPTIMUM FOUND"
UNKNOWN = "UNKNOWN"
UNSUPPORTED = "UNSUPPORTED"
ANSWERS = (SATISFIABLE, UNSATISFIABLE, OPTIMUM)
STATUSES = (*ANSWERS, UNKNOWN, UNSUPPORTED)
#: The fields that hold one of a few words. Any other word would be scored as a failure.
WORDS = {
    "status": STATUSES,
    "sense": ("", "csp", "min", "max"),
    "check": ("valid", "invalid", "unchecked", "none"),
    "end": ("done", "time", "memory", "crash"),
}


@dataclass
class Run:
    """One configuration on one instance with one seed: what was asked, then what happened."""

    instance: str
    digest: str
    config: str
    seed: int
    command: str
    time_limit: float  # seconds of wall time
    memory_limit: int  # MiB
    cores: int
    path: str = ""
    cpu_limit: float | None = None  # seconds, over all the processes of the run
    failure_limit: int | None = None

    sense: str = ""  # csp, min or max; empty if the instance could not be opened
    status: str = UNKNOWN
    cost: int | None = None  # of the solution printed
    bounds: list[tuple[float, int]] = field(default_factory=list)  # seconds and cost of `o` lines
    bounds_cpu: list[float] = field(default_factory=list)  # the CPU seconds of each of those
    check: str = "none"  # of the solution: valid, invalid, unchecked, or none if none is claimed
    end: str = "done"  # done, time, memory or crash
    note: str = ""
    defect: str = ""  # why the instance is not valid XCSP3, if the run failed and it is not
    exit_code: int | None = None
    wall: float = 0.0
    cpu: float = 0.0
    memory: float = 0.0  # peak, MiB
    statistics: dict[str, int | float | str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    host: str = ""
    pinned: list[int] = field(default_factory=list)
    started: str = ""

    @property
    def key(self) -> tuple[str, str, str, int]:
        return self.instance, self.digest, self.config, self.seed

    @property
    def limits(self) -> tuple[float, float | None, int | None, int, int]:
        return self.time_limit, self.cpu_limit, self.failure_limit, self.memory_limit, self.cores

    @property
    def setting(self) -> tuple[object, ...]:
        """What must be the same in all runs of one configuration."""
        return self.command, *self.limits

    def describe_limits(self) -> str:
        """Of time and failures."""
        cpu = f", {self.cpu_limit:g} s of CPU" if self.cpu_limit else ""
        failures = f", {self.failure_limit} failures" if self.failure_limit else ""
        return f"{self.time_limit:g} s{cpu}{failures}"

    @property
    def closed(self) -> bool:
        """Whether the run claims a complete answer."""
        complete = SATISFIABLE if self.sense == "csp" else OPTIMUM
        return self.status in (complete, UNSATISFIABLE)

    @property
    def refused(self) -> bool:
        """Whether the solver gave up with an error, and said so in its status or exit code."""
        failed = self.status == UNKNOWN and self.end == "done" and bool(self.exit_code)
        return failed or self.status == UNSUPPORTED

    def to_line(self) -> bytes:
        return (json.dumps(asdict(self)) + "\n").encode()

    @classmethod
    def from_line(cls, line: bytes) -> "Run":
        """Raises ValueError or TypeError unless the line is a run. Unknown fields are ignored."""
        row = json.loads(line)
        if not isinstance(row, dict):
            raise ValueError("it is not a JSON object")
        known = {f.name: f.type for f in fields(cls) if f.name in row}
        for name, kind in known.items():
            if not has_type(row[name], kind):
                raise ValueError(f"bad value for {name}")
            if name in WORDS and row[name] not in WORDS[name]:
                raise ValueError(f"unknown {name} {row[name][:40]!r}")
        if missing := [name for name in REQUIRED if name not in row]:
            raise ValueError(f"it has no {missing[0]}")
        run = cls(**{name: row[name] for name in known})
        if run.status in ANSWERS and not run.sense:
            raise ValueError("it has an answer but no sense")
        for name in ("time_limit", "cpu_limit", "failure_limit"):
            if (limit := getattr(run, name)) is not None and limit <= 0:
                raise ValueError(f"bad value for {name}")
        run.bounds = [(seconds, cost) for seconds, cost in run.bounds]
        return run


#: What was asked, and the least that says what happened.
REQUIRED = [*(f.name for f in fields(Run) if f.default is f.default_factory is MISSING), "status"]


def has_type(value: Any, kind: Any) -> bool:
    """Whether a JSON value fits one of the annotations of `Run`."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return any(has_type(value, part) for part in parts)
    if origin is dict:
        return isinstance(value, dict) and all(has_type(v, parts[1]) for v in value.values())
    if origin is list:
        return isinstance(value, list) and all(has_type(v, parts[0]) for v in value)
    if origin is tuple:
        fits = isinstance(value, list) and len(value) == len(parts)
        return fits and all(map(has_type, value, parts))
    if kind is float:
        return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return isinstance(value, kind)


def whole_lines(data: bytes) -> bytes:
    """Drops a last line whose write was cut short. One that only lacks its newline is JSON."""
    start = data.rfind(b"\n") + 1
    try:
        json.loads(data[start:])
    except (ValueError, RecursionError):
        return data[:start]
    return data


def parse_results(data: bytes, path: Path) -> list[Run]:
    if HEADER.startswith(data):
        return []
    lines = whole_lines(data).split(b"\n")
    try:
        header = json.loads(lines[0])
        ours, version = header["format"] == FORMAT, header["version"]
    except (IndexError, KeyError, TypeError, ValueError, RecursionError):
        ours = False
    if not ours:
        raise BenchError(f"{path} is not a results file of xsolve bench")
    if version != FORMAT_VERSION:
        raise BenchError(f"{path} {unknown_version(version, FORMAT_VERSION)}")
    runs = []
    for number, line in enumerate(lines[1:], start=2):
        try:
            if line.strip():
                runs.append(Run.from_line(line))
        except (TypeError, ValueError, RecursionError) as error:
            raise BenchError(f"{path}, line {number} is not a run: {error}") from None
    return runs


def read_results(paths: Iterable[Path]) -> list[Run]:
    """The runs of several files, which may still be growing. Of a repeated run, the last."""
    runs = []
    for path in paths:
        try:
            runs += parse_results(path.read_bytes(), path)
        except OSError as error:
            raise BenchError(f"cannot read {path}: {error.strerror}") from None
    require_one_setting(runs)
    return list({run.key: run for run in runs}.values())


def require_one_setting(runs: Iterable[Run]) -> None:
    """Refuse to mix, under one name, runs that cannot be compared."""
    first: dict[str, Run] = {}
    for run in runs:
        other = first.setdefault(run.config, run)
        if other.setting != run.setting:
            both = " and ".join(
                f"`{r.command}` ({r.describe_limits()}, {r.memory_limit} MiB, cores: {r.cores})"
                for r in (other, run)
            )
            raise BenchError(
                f"configuration {run.config} would stand for both {both}: "
                "use another name or another results file"
            )


class ResultsFile:
    """A results file, open for appending by one campaign at a time and by any of its threads."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writing = threading.Lock()
        try:
            self._file = path.open("a+b")
        except OSError as error:
            raise BenchError(f"cannot write {path}: {error.strerror or error}") from None
        try:
            self._lock()
            self.runs = self._recover()
        except BenchError:
            self._file.close()
            raise

    def __enter__(self) -> "ResultsFile":
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def append(self, run: Run) -> None:
        with self._writing:
            self._write(run.to_line())
            self.runs.append(run)

    def _lock(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BenchError(f"another campaign is writing {self.path}") from None
        except OSError:
            pass  # Some cluster file systems have no locks, and are usable all the same.

    def _recover(self) -> list[Run]:
        if not self.path.is_file():
            raise BenchError(f"{self.path} is not a regular file")
        self._file.seek(0)
        data = self._file.read()
        runs = parse_results(data, self.path)
        kept = whole_lines(data)
        self._file.truncate(len(kept))
        if not kept.endswith(b"\n"):
            self._write(b"\n" if kept else HEADER)
        return runs

    def _write(self, line: bytes) -> None:
        try:
            self._file.write(line)
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise BenchError(f"cannot write {self.path}: {error.strerror}") from None
