"""Hands a job's runs to the ranks, shows their progress, and stops them in time."""
