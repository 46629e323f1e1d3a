"""What rough ground costs."""

from benchmarks.costs import ratios
from benchmarks.figures import show

RIDGE = {"case": "ridge"}


def main() -> None:
    print("\nthe default ridge over rough ground ÷ frictionless: median and range")
    show("rough ground", ratios(RIDGE | {"roughness_m": 0.1}, RIDGE, 7), most=2)
