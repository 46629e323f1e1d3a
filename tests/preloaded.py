"""The `primeq` command, in a fork of a server that has already imported the product.

A new interpreter takes over a second to import it and to load the kernels, and the tests run the
command some hundred times.
"""

import gc
import os
import sys

import primeq_analysis.report.page
import primeq_analysis.report.terminal  # noqa: F401
import primeq_hpc.cli.app
import primeq_hpc.sweep.verification  # noqa: F401
from primeq_hpc.cli import main
from primeq_hpc.model.simulation import warm_up
from primeq_hpc.schemes import BUILDS

warm_up(BUILDS)
gc.freeze()  # or a collection in each fork would copy all its memory


def run(arguments, environment, cwd, stdout, stderr):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY), number)
    sys.argv = ["primeq", *arguments]
    main()
