"""Variables, constraints and calculations that several formulations share."""
