"""A run's parameters, the checks that refuse a run, and the cautions that warn of one."""
