"""Estimators on plain arrays; docs/statistics.md explains each."""
