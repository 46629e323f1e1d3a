import numpy as np

from primeq_hpc.plugin import Plugin, field, parameter, series


class Breeze(Plugin):
    """Warms the low air at a rate that grows in time, and marks it."""

    warming_k_per_s = parameter(0.001, "K/s", "Heating at the ground after 600 s", ge=0)
    warmed = field("K", "heating that the air has received", positive=True)

    def tendencies(self, air):
        rate = self.warming_k_per_s * air.time / 600 * np.exp(-air.height / 1000)
        return {"T": rate, "warmed": rate}

    @series("K", "warmest air")
    def warmest(self, air):
        return air.T.max()
