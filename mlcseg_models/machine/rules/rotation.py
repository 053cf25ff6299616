"""The rule ``rotation``."""

from mlcseg_models.machine.rule import BuiltInRule


class Rotation(BuiltInRule):
    """It widens the choice of segments, so only methods for two directions take it."""

    keyword = "rotation"
    help = "The collimator can turn by 90°, so that its leaves move along the columns instead."
