"""A segment as a path that picks one opening in each row. Flow models and solvers share this."""
