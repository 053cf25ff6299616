"""MATLAB files: the matrices in them, and the beams of a matRad workspace."""

from mlcseg.files.matlab.reading import read_matlab

__all__ = ["read_matlab"]
