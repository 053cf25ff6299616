"""``python -m mlcseg``."""

from mlcseg.cli import main

main()
