"""Fluence with a penumbra: the model, and the problem of fitting a target with it."""
