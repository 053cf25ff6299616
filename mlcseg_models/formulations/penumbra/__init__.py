"""The formulation for fluence with a penumbra."""
