"""A mypy plugin that gives compiled classes their real bases, and the members of their .pxd files.

So members are declared once, and mypy still reports an attribute that a class does not have. Their
C types are left to Cython, which checks them at every build.
"""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from mypy.nodes import MDEF, ImportFrom, MypyFile, SymbolTableNode, TypeInfo, Var
from mypy.plugin import ClassDefContext, Plugin, ReportConfigContext
from mypy.types import AnyType, Instance, TypeOfAny

ROOT = Path(__file__).resolve().parents[2]
CIMPORTS = "cython.cimports."
#: A class's name and its indented body.
CLASS = re.compile(r"^cdef class (\w+).*\n((?:(?: .*)?\n)*)", re.M)
MEMBER = re.compile(r"^    cp?def ([^#(\n]*)", re.M)
#: The last word of a declarator, such as `i32* first[N]` or `inline i64 min`.
NAME = re.compile(r"(\w+)\s*(?:\[.*)?$")


@cache
def declarations(module: str) -> dict[str, list[str]]:
    """By class: the names of the members that the module's .pxd file declares."""
    path = ROOT.joinpath(*module.split(".")).with_suffix(".pxd")
    text = path.read_text(encoding="utf-8") if path.is_file() else ""
    return {
        name: [NAME.findall(each)[0] for line in MEMBER.findall(body) for each in line.split(",")]
        for name, body in CLASS.findall(text)
    }


def cimported_classes(file: MypyFile) -> dict[str, str]:
    """The module of each."""
    return {
        name: module
        for statement in file.imports
        if isinstance(statement, ImportFrom) and statement.id.startswith(CIMPORTS)
        for module in [statement.id.removeprefix(CIMPORTS)]
        for name, _ in statement.names
        if name in declarations(module)
    }


def complete_class(context: ClassDefContext) -> None:
    info, modules = context.cls.info, context.api.modules
    # To mypy a cimported base is Any, which would allow every attribute.
    for expression in context.cls.base_type_exprs:
        name = getattr(expression, "name", "")
        if module := cimported_classes(modules[info.module_name]).get(name):
            base = modules[module].names.get(name)
            if base and isinstance(base.node, TypeInfo):
                info.bases, info.mro = [Instance(base.node, [])], [info, *base.node.mro]
                info.fallback_to_any = base.node.fallback_to_any
    methods = {getattr(statement, "name", None) for statement in context.cls.defs.body}
    for name in declarations(info.module_name).get(info.name, []):
        if name not in methods and name not in info.names:
            member = Var(name, AnyType(TypeOfAny.special_form))
            member.info, member._fullname = info, f"{info.fullname}.{name}"
            info.names[name] = SymbolTableNode(MDEF, member)


class PxdPlugin(Plugin):
    def get_additional_deps(self, file: MypyFile) -> list[tuple[int, str, int]]:
        """(priority, module, line), so that a base is analysed before its subclasses."""
        return [(5, module, -1) for module in set(cimported_classes(file).values())]

    def get_customize_class_mro_hook(
        self, fullname: str
    ) -> Callable[[ClassDefContext], None] | None:
        return complete_class if fullname.startswith("xsolve.") else None

    def report_config_data(self, context: ReportConfigContext) -> object:
        """So that mypy's cache notices a change to a .pxd file."""
        return declarations(context.id)


def plugin(version: str) -> type[Plugin]:
    return PxdPlugin
