"""Trade-off curves, and two constructions from Kiesel's thesis: a graph and a sequence."""
