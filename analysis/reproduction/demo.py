"""The README's figure: the three results of `make demo`, as its report draws them.

python analysis/reproduction/demo.py results/quickstart docs/figures/demo.png
"""

import sys

from primeq_analysis import open_sweep
from primeq_analysis.report.highlights import panels_of_findings
from primeq_analysis.report.layout import lay_out
from primeq_analysis.report.opening import Opening

if __name__ == "__main__":
    folder, path = sys.argv[1:]
    panels = [panel for _, panel, _ in panels_of_findings(Opening(open_sweep(folder)))]
    lay_out("", "", panels[:3], columns=3, inches=(4.6, 3.0)).figure.savefig(path, dpi=100)
