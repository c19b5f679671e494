"""The search loop, its heuristics, restarts, nogoods and learning."""
