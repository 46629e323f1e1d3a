"""Stamps a wheel or an sdist with the commit that it is built from."""

import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitStamp(BuildHookInterface):
    def initialize(self, version, build_data):
        self._scratch = tempfile.TemporaryDirectory()
        # An editable install asks git each time, and so is never out of date.
        module = runpy.run_path(str(Path(self.root, "primeq_hpc/model/commit.py")))
        if version != "editable" and (commit := module["commit_of_checkout"](Path(self.root))):
            (stamp := Path(self._scratch.name, "stamp")).write_text(commit)
            build_data["force_include"][str(stamp)] = f"primeq_hpc/{module['STAMP']}"

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()
