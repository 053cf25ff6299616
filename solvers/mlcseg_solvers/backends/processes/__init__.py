"""Child processes, for solvers' programs, for work that needs a hard limit, and for studies.

Pebble and loky would not do. They run Python functions, not programs; a task that they end gives
an error, not its incumbent; and neither promises that a busy worker and the programs that it
started end when the parent is killed.
"""
