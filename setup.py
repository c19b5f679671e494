"""Compiles every module of xsolve that imports `cython`.

XSOLVE_BUILD=debug adds assertions and AddressSanitizer; XSOLVE_BUILD=quick skips optimisation.
"""

import os
import re
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FLAGS = {
    "release": ["-O2", "-g0", "-fno-wrapv", "-fno-stack-protector"],
    "quick": ["-O0", "-g0"],
    "debug": ["-O1", "-g1", "-DXSOLVE_DEBUG", "-fsanitize=address", "-fno-omit-frame-pointer"],
}
DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "binding": False,
    "boundscheck": False,
    "cdivision": True,
    "infer_types": True,
    "initializedcheck": False,
    "wraparound": False,
}
# Every x86-64 processor since 2008 has this instruction, and numpy needs it too.
POPCOUNT = ["-mpopcnt"] if sysconfig.get_platform() == "linux-x86_64" else []
JOBS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
#: Cython's support code is compiled once, into this module, and not into each of the others.
SUPPORT = "xsolve.util._cython_support"


class BuildExtensions(build_ext):
    def run(self) -> None:
        compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
        if shutil.which(compiler) is None:
            sys.exit(
                f"xsolve needs a C compiler, and {compiler!r} was not found. Install one:\n"
                "  Debian, Ubuntu: apt install build-essential python3-dev\n"
                "  Fedora:         dnf install gcc python3-devel\n"
                "  macOS:          xcode-select --install"
            )
        self.parallel = self.parallel or JOBS
        super().run()


def extension(name: str, sources: list[str]) -> Extension:
    build = os.environ.get("XSOLVE_BUILD", "release")
    return Extension(
        name,
        sources,
        extra_compile_args=FLAGS[build] + POPCOUNT,
        extra_link_args=["-fsanitize=address"] if build == "debug" else [],
    )


def extensions() -> list[Extension]:
    return [extension(SUPPORT, [])] + [
        extension(".".join(path.with_suffix("").parts), [path.as_posix()])
        for path in sorted(Path("xsolve").rglob("*.py"))
        if re.search(r"^import cython$", path.read_text(encoding="utf-8"), re.M)
    ]


if __name__ == "__main__":
    if sys.maxsize < 2**62:
        sys.exit("xsolve needs a 64-bit system and a 64-bit Python.")
    modules = cythonize(
        extensions(),
        build_dir="build/c",
        nthreads=JOBS,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SUPPORT,
    )
    setup(ext_modules=modules, cmdclass={"build_ext": BuildExtensions})
