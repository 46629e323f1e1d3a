"""`python -m primeq_hpc.cli`, which is how -n starts the ranks."""

from primeq_hpc.cli import main

main()
