"""Any constraint as an expression that is 1 exactly when the constraint holds.

The expressions follow the definitions. They are of polynomial size, whatever the width of the
domains. The auxiliary variables in them have a value under every assignment, so an expression can
be negated or combined freely.
"""

from xsolve.posting.reification import comparison, connection, counting, logic, packing, tables
from xsolve.posting.reification.base import definition

__all__ = ["comparison", "connection", "counting", "definition", "logic", "packing", "tables"]
