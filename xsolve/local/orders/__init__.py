"""Local search in which an order is the decision, and times, loads and costs follow from it."""

from __future__ import annotations

from xsolve.local.orders.search import OrderSearch
from xsolve.structure.orders import Order
from xsolve.structure.orders.assignments import Assignment
from xsolve.structure.orders.recurrences import Recurrence
from xsolve.structure.orders.routes import Routes


def search_for(order: Order, seed: int) -> OrderSearch:
    if isinstance(order, Routes):
        from xsolve.local.orders.ruin_and_recreate import RuinAndRecreate

        return RuinAndRecreate(order, seed)
    if isinstance(order, Recurrence):
        from xsolve.local.orders.iterated_greedy import IteratedGreedy

        return IteratedGreedy(order, seed)
    if isinstance(order, Assignment):
        from xsolve.local.orders.ejections import EjectionSearch

        return EjectionSearch(order, seed)
    from xsolve.local.orders.swaps import SwapSearch

    return SwapSearch(order, seed)
