"""What this process has used."""

from __future__ import annotations

import os
import resource
import sys
import time


def resident_mebibytes() -> float:
    """The memory in use; its peak so far where the system does not tell."""
    try:
        with open("/proc/self/statm", encoding="ascii") as file:
            return int(file.read().split()[1]) * resource.getpagesize() / 2**20
    except OSError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak / (2**20 if sys.platform == "darwin" else 2**10)


def process_start() -> float:
    """When the process started, on the monotonic clock; now, where the system does not tell."""
    now = time.monotonic()
    try:
        with open("/proc/self/stat", encoding="utf-8", errors="replace") as file:
            ticks = int(file.read().rpartition(")")[2].split()[19])
        age = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
    except (OSError, AttributeError):
        return now
    # A process that replaced a long-lived shell inherits the shell's start.
    return now - age if 0 <= age < 5 else now
