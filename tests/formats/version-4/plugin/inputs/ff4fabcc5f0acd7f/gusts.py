import numpy as np

from primeq_hpc.plugin import Plugin, parameter, series


class Gusts(Plugin):
    """Noise on the low wind, in proportion to how far the mountain has disturbed it."""

    gain = parameter(0.0, "1/√s", "Strength of the multiplicative noise", ge=0)
    memory_s = parameter(600.0, "s", "Correlation time of that noise", ge=0)

    def is_noisy(self):
        return self.gain > 0

    def tendencies(self, air):
        disturbance = (air.u - air.u_upstream) * np.exp(-air.height / 2000)
        return {"u": self.gain * disturbance * air.noise(time_s=self.memory_s)}

    @series("m s-1", "greatest departure from the upstream wind on the lowest level")
    def gust(self, air):
        return abs(air.u - air.u_upstream)[-1].max()
