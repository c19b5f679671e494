"""The constraints and rules of an explanation as plain data, for `--json` and for Python."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypedDict

from xsolve.model.instance import Instance
from xsolve.model.origins import Label
from xsolve.model.rules import Rule
from xsolve.xcsp3.writer import Describer


class LabelRecord(TypedDict):
    tag: str
    line: int
    id: str
    note: str


class Record(TypedDict):
    line: int
    kind: str
    #: The constraint with its arguments filled in. Long lists are cut short.
    text: str
    #: The names in `labels`, as one printable line.
    title: str
    #: Its own element if that has a name, and then its group and its blocks, from the inside out.
    labels: list[LabelRecord]


class RuleRecord(TypedDict):
    line: int
    title: str
    #: How many constraints it has.
    size: int
    #: The rule's element; None for the constraints of one kind that are in no group or block.
    label: LabelRecord | None


def rule_record(rule: Rule) -> RuleRecord:
    label = _label_record(rule.label) if rule.label else None
    return RuleRecord(line=rule.line, title=rule.title, size=len(rule.numbers), label=label)


def _label_record(label: Label) -> LabelRecord:
    return LabelRecord(tag=label.tag, line=label.line, id=label.id, note=label.note)


def records(instance: Instance, numbers: Iterable[int]) -> list[Record]:
    describe = Describer(instance)
    return [
        Record(
            line=origin.line,
            kind=origin.kind,
            text=describe(origin.constraint),
            title=origin.title,
            labels=list(map(_label_record, origin.labels)),
        )
        for origin in map(instance.origin, numbers)
    ]
