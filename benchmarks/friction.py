"""What rough ground costs."""

from benchmarks.costs import BARE_RIDGE, ratios
from benchmarks.figures import show


def main() -> None:
    print("\nthe bare ridge over rough ground ÷ frictionless: median and range")
    show("rough ground", ratios(BARE_RIDGE | {"roughness_m": 0.1}, BARE_RIDGE, 7), most=2)
