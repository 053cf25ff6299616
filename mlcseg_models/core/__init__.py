"""What everything else builds on: arrays, errors, checks of input, limits, plans and kernels."""
