"""Finds the class of a user's own heuristic, from the value of the option `heur`.

Such a class has a class method `_build(context, options)`, which it inherits from
`xsolve.Heuristic` or from the compiled `Heuristic`.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from xsolve.errors import HeuristicError

ENTRY_POINTS = "xsolve.heuristics"
FILE_SUFFIXES = (".py", ".so", ".pyd")


class Plugin(str):
    """The name by which the user gave a heuristic, with its class and its file, if it has one."""

    kind: Any
    path: str | None

    @staticmethod
    def of(name: str, kind: Any, path: str | None = None) -> Plugin:
        if not is_heuristic(kind):
            raise ValueError(f"{name} is not a subclass of xsolve.Heuristic")
        plugin = Plugin(name)
        plugin.kind, plugin.path = kind, path
        return plugin

    def build(self, context: Any, options: Any) -> Any:
        try:
            return self.kind._build(context, options)
        except (Exception, SystemExit) as error:
            raise HeuristicError.of(self, error) from error


def is_heuristic(kind: object) -> bool:
    return isinstance(kind, type) and hasattr(kind, "_build")


def split_file(name: str) -> tuple[str, str] | None:
    """The path and the class, or "", of FILE or FILE:CLASS."""
    if name.endswith(FILE_SUFFIXES):
        return name, ""
    path, _, class_name = name.rpartition(":")
    return (path, class_name) if path.endswith(FILE_SUFFIXES) else None


def load_heuristic(value: Any) -> Plugin | None:
    """From a class, FILE, FILE:CLASS or an entry point's name. None for any other name.

    Raises ValueError if that is no heuristic, and HeuristicError if the user's code raises.
    """
    if isinstance(value, Plugin):
        return value
    if isinstance(value, type):
        return Plugin.of(f"{value.__module__}.{value.__name__}", value)
    if is_heuristic(type(value)):
        raise ValueError("pass the class, not an instance: each search makes its own")
    name = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    if file := split_file(name):
        return Plugin.of(name, _class_in(*file), file[0])
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS, name=name):
        try:
            kind = entry.load()
        except (Exception, SystemExit) as error:
            raise HeuristicError.of(name, error) from error
        return Plugin.of(name, kind)
    return None


def _class_in(path: str, class_name: str) -> Any:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        raise ValueError(f"cannot read {path}")
    # As for a script, the modules beside the file can be imported.
    folder = str(Path(path).resolve().parent)
    sys.path.insert(0, folder)
    try:
        module = _run_source(path) if path.endswith(".py") else _load_compiled(path)
    except (Exception, SystemExit) as error:
        raise HeuristicError.of(path, error) from error
    finally:
        sys.path.remove(folder)
    if class_name:
        if not hasattr(module, class_name):
            raise ValueError(f"{path} has no class {class_name}")
        return getattr(module, class_name)
    kinds = {
        k for k in vars(module).values() if is_heuristic(k) and k.__module__ == module.__name__
    }
    if len(kinds) > 1:
        names = ", ".join(sorted(kind.__name__ for kind in kinds))
        raise ValueError(f"{path} defines several heuristics ({names}): write {path}:CLASS")
    if not kinds:
        raise ValueError(f"{path} defines no subclass of xsolve.Heuristic")
    return kinds.pop()


def _run_source(path: str) -> ModuleType:
    """Reads the file anew each time, under a name that hides no other module."""
    module = ModuleType(f"_xsolve_heuristic_{Path(path).stem}")
    module.__file__, sys.modules[module.__name__] = path, module
    exec(compile(Path(path).read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _load_compiled(path: str) -> ModuleType:
    from importlib.util import module_from_spec, spec_from_file_location

    spec = spec_from_file_location(Path(path).name.split(".")[0], os.path.abspath(path))
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
