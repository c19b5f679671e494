"""Questions that take several runs, on instances derived from the user's: the nearest solution,
those within a margin of the optimum, diverse ones, and the Pareto front."""
