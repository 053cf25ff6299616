"""The engine's path for Pyomo models: compile one, hand it to a back end, and read the answer."""
