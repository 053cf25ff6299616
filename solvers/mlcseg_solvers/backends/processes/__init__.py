"""Child processes, for solvers' programs and for work that needs a hard limit."""
