"""Solution densities: the share of a constraint's solutions in which a variable takes a value."""
