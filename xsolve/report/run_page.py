"""The page of `--report`: that of the run's recording, with its solution and its rules."""

from __future__ import annotations

from xsolve.display.plan import lay_out
from xsolve.report import page
from xsolve.report.plan_page import flat_or_none, plan_parts
from xsolve.report.profile import profile_of
from xsolve.report.reporter import Reporter
from xsolve.report.rule_costs import as_table
from xsolve.report.search_page import search_page


def run_page(reporter: Reporter) -> str:
    instance, best = reporter.run.instance, reporter.run.best
    # A run that was stopped before it had a flat model would be slow to make one now.
    flat = flat_or_none(instance) if instance and reporter.run.search_started else None
    solution, rules = [], []
    if instance and best:
        plan = lay_out(instance, dict(zip(instance.variables, best.values.tolist(), strict=True)))
        solution = [page.heading("Solution"), *plan_parts(plan, flat)]
    if flat:
        profile = profile_of(flat, reporter)
        headings, *rows = as_table(profile.rules)
        table = page.table(list(map(str, headings)), rows)
        rules = [page.heading("Rules"), table, *map(page.paragraph, profile.advice)]
    return search_page([reporter.recording()], solution, rules)
