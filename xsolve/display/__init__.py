"""Shows a solution to people: as grids, with what each part of the objective costs."""
