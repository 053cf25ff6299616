"""Formulations for the fewest seconds of step-and-shoot delivery (docs/delivery-time.md)."""

from mlcseg_models.methods.formulation import Formulation

DECLARED: list[Formulation] = []
