"""The manual's plugins, and a way to write others."""

import re
import textwrap

from tests.support import ROOT

MANUAL = (ROOT / "docs/plugins.md").read_text()
GUSTS, SUN = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
HEADER = """import numpy as np
from primeq_hpc.plugin import Plugin, field, parameter, series
class Mine(Plugin):
"""
FLOW = {
    "scheme": "conservative",
    "wind_ms": 15,
    "wind_wave_ms": 0,
    "mountain_height_hpa": 40,
    "nx": 21,
    "nlev": 10,
    "t_end_s": 1200,
    "series_every_s": 300,
}
AT_REST = FLOW | {"wind_ms": 0, "mountain_height_hpa": 0, "moisture": False, "length_m": 2e6}


def plugin_in(folder, body, name="mine.py"):
    """The body of the class begins on line 4 of its file."""
    text = HEADER + textwrap.indent(textwrap.dedent(body).strip("\n"), "    ") + "\n"
    (path := folder / name).write_text(text)
    return path


def of_the_manual(folder):
    for name, text in {"gusts.py": GUSTS, "sun.py": SUN}.items():
        (folder / name).write_text(text)
    return [folder / "gusts.py", folder / "sun.py"]
