"""Child processes, for solvers' programs, for work that needs a hard limit, and for studies.

Pebble 5.2 and loky 3.7 would not do. A task that they end gives an error, not its incumbent. When
the parent is killed, both leave a task's programs running, and loky its busy worker too. Pebble
also leaves those programs at a time limit, and loky has no time limit for a task.
"""
