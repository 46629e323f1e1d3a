"""What rough ground costs."""

from benchmarks.figures import show
from benchmarks.release import ROOT, Version, ratios

RIDGE = {"case": "ridge"}


def main() -> None:
    print("\nthe default ridge over rough ground ÷ frictionless: median and range")
    with Version(ROOT) as ours:
        rough = ratios((ours, RIDGE | {"roughness_m": 0.1}), (ours, RIDGE), 7)
        show("rough ground", rough, most=2)
