"""A build hook that adds ``finder.py`` to editable installs. Wheels do not get it."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AddFinder(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":
            here = Path(self.root, "build_hooks")
            build_data["force_include_editable"] = {
                str(here / "finder.py"): "_mlcseg_finder.py",
                str(here / "finder.pth"): "_mlcseg_finder.pth",
            }
