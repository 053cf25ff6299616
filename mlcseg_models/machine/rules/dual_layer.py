"""The rule ``dual_layer``."""

from mlcseg_models.machine.rule import BuiltInRule


class DualLayer(BuiltInRule):
    """It widens the choice of segments, so only methods for two directions take it."""

    keyword = "dual_layer"
    help = "There are two crossed layers of leaves, and a bixel is open where both are."
