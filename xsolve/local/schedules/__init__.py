"""Local search for schedules, in which orders and modes are the decisions and times follow.

`layout` turns a recognised schedule into arrays, and `shop` holds them with the current modes.
`builder` makes a schedule from a list. `annealing` and `tabu` improve one, `search` steers them,
and `proposals` states the result for a network.
"""
