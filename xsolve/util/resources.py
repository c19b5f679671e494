"""What this process has used."""

from __future__ import annotations

import functools
import os
import resource
import sys
import time
from typing import Any

#: macOS: the request for a `struct proc_taskinfo`, whose second 64-bit word is the resident size.
PROC_PIDTASKINFO, TASKINFO_WORDS = 4, 12


def resident_mebibytes() -> float:
    """The memory in use; its peak so far where the system does not tell."""
    return _resident_bytes() / 2**20 or _peak_mebibytes()


def stale_mebibytes() -> float:
    """From now on, a `resident_mebibytes` up to this may only reflect memory that was freed."""
    return 0 if _resident_bytes() else _peak_mebibytes()


def _resident_bytes() -> int:
    """0 where the system does not tell."""
    if sys.platform == "darwin":
        return _resident_bytes_on_macos()
    try:
        with open("/proc/self/statm", encoding="ascii") as file:
            return int(file.read().split()[1]) * resource.getpagesize()
    except OSError:
        return 0


def _resident_bytes_on_macos() -> int:
    import ctypes

    info = (ctypes.c_uint64 * TASKINFO_WORDS)()
    size = ctypes.sizeof(info)
    filled = _libc().proc_pidinfo(os.getpid(), PROC_PIDTASKINFO, ctypes.c_uint64(0), info, size)
    return info[1] if filled == size else 0


@functools.cache
def _libc() -> Any:
    import ctypes

    return ctypes.CDLL(None)


def _peak_mebibytes() -> float:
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
