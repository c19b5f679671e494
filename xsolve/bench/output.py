"""Read what a solver prints, line by line, keeping only what a result needs."""

import re

from xsolve.bench.results import STATUSES

COLOUR = re.compile(r"\x1b\[[0-9;]*m")
COST = re.compile(r"o\s+([-+]?\d[\d,]{0,60})(?:\s|$)", re.ASCII)
COMPLAINT = re.compile(r"error|exception|not a valid", re.IGNORECASE)
# A name, then the first number that stands alone. Some solvers group digits with commas.
STATISTIC = re.compile(r"(.+?)\s+([-+]?\d[\d,]{0,60}(\.\d+)?([eE][-+]?\d{1,2})?)(?:\s|$)")
# Where a name ends in a number, as ACE's `WCK SOL 1  0.09`, two spaces come before the value.
SPACED_STATISTIC = re.compile(STATISTIC.pattern.replace(r"\s+", r"\s{2,}", 1))

ACE_RATE = re.compile(r"d WRONG DECISIONS\s+([\d,]+)\s+\((\d[\d,]*(?:\.\d+)?) wrg/s")
ACE_RUN = re.compile(r"\s+run\d+\s.*asgs:\((\d[\d,]*).*\swck:(\d+(?:\.\d+)?)")
COSOCO_CONFLICTS = re.compile(r"c conflicts\s+: (\d{1,30})\s")


class Remarks:
    """Of the lines outside the protocol, those that may say why a run failed."""

    def __init__(self) -> None:
        self.complaint = ""
        self.last = ""

    def add(self, line: str) -> None:
        # Indented lines are the frames of a stack trace, or a list of options.
        if line and not line[0].isspace():
            self.last = line.rstrip()
            if COMPLAINT.search(line):
                self.complaint = self.last


class Output:
    """The protocol lines of one run."""

    def __init__(self) -> None:
        self.status = ""
        self.bounds: list[tuple[float, int]] = []
        self.statistics: dict[str, int | float | str] = {}
        self.remarks = Remarks()
        self._solution: list[str] = []

    @property
    def solution(self) -> str:
        """The `v` lines of the last solution."""
        return "".join(self._solution)

    def feed(self, line: str, seconds: float) -> None:
        line = COLOUR.sub("", line).rstrip()
        kind, text = line[:2].rstrip(), line[2:].strip()
        if kind == "s":
            self.status = text if text in STATUSES else ""
            if not self.status:
                self.remarks.complaint = f"unknown status `{text}`"
        elif kind == "v":
            if "<instantiation" in text:
                self._solution.clear()
            self._solution.append(f"v {text}\n")
        elif cost := COST.match(line):
            self.bounds.append((round(seconds, 3), integer(cost[1])))
        elif kind == "d" and text:
            self._add_statistic(text)
        else:
            self.remarks.add(line)

    def _add_statistic(self, text: str) -> None:
        if match := SPACED_STATISTIC.match(text) or STATISTIC.match(text):
            name, number, fraction, exponent = match.groups()
            whole = not fraction and not exponent
            self.statistics[name] = integer(number) if whole else float(number.replace(",", ""))
        else:
            self.statistics[text] = ""


class AceOutput(Output):
    """Also recovers, under xsolve's names, the figures that ACE prints in its own way."""

    def feed(self, line: str, seconds: float) -> None:
        super().feed(line, seconds)
        if line.strip() == "search":
            self.statistics["SETUP TIME"] = round(seconds, 3)
        elif run := ACE_RUN.match(line):
            so_far = int(self.statistics.get("ASSIGNMENTS", 0))
            self.statistics["ASSIGNMENTS"] = so_far + integer(run[1])
            self.statistics["SEARCH TIME"] = float(run[2])
        elif rate := ACE_RATE.match(line):
            failures, per_second = integer(rate[1]), float(rate[2].replace(",", ""))
            self.statistics["FAILURES"] = failures
            # The rate also covers the last restart, which has no line if it was interrupted.
            if per_second >= 1:
                self.statistics["SEARCH TIME"] = round(failures / per_second, 3)


class CosocoOutput(Output):
    """CoSoCo gives its statistics as comments."""

    def feed(self, line: str, seconds: float) -> None:
        super().feed(line, seconds)
        if conflicts := COSOCO_CONFLICTS.match(line):
            self.statistics["FAILURES"] = integer(conflicts[1])


#: By preset.
DIALECTS = {"ace": AceOutput, "cosoco": CosocoOutput}


def integer(text: str) -> int:
    return int(text.replace(",", ""))
