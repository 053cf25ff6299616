"""The rule ``rotation``."""

from mlcseg_models.machine.rule import BuiltInRule


class Rotation(BuiltInRule):
    """It widens the choice of segments, so only methods for two directions take it."""

    keyword = "rotation"
    help = "The head can turn by 90°."
