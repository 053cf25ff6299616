"""Child processes, for solvers' programs, for work that needs a hard time limit, and for studies.

We do not use Pebble (5.2) or loky (3.7), for these reasons. A task that they kill gives an error
instead of its incumbent. If the parent is killed, both leave the programs that a task started
running, and loky also leaves its busy worker. Pebble leaves those programs running at a time limit
too, and loky has no time limit for a task.
"""
