"""The cells of the user's domain, at whose centres results are given."""

from dataclasses import dataclass

from primeq_hpc.arrays import Array
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA


@dataclass(frozen=True)
class Grid:
    """Levels follow the terrain, and are counted from the top down."""

    x: Array  # m
    lev: Array  # (p - p_top) / (p_ground - p_top)
    thickness: Array  # of each level, in the same measure
    ground: Array  # hPa, under each centre
    top: float  # hPa
    cell_area: Array  # m hPa, on (lev, x)

    @property
    def p(self) -> Array:
        """Pressure in hPa on (lev, x)."""
        return self.top + self.lev[:, None] * (self.ground - self.top)

    def levels_over(self, ground: float) -> Array:
        """The pressure of each level where that of the ground is given."""
        return self.top + self.lev * (ground - self.top)

    def mass_of(self, mixing_ratio: Array) -> float:
        """The kg per m of width of something whose share of the air on (lev, x) is given."""
        return float((mixing_ratio * self.cell_area).sum()) * MASS_PER_HPA
