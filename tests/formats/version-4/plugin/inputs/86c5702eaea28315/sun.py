import numpy as np

from primeq_hpc.plugin import Plugin, field, parameter


class Sun(Plugin):
    """The run starts at sunrise."""

    heating_k_per_h = parameter(1.0, "K/h", "Heating at the ground at noon", ge=0)
    day_s = parameter(86_400.0, "s", "Length of the day", gt=0)
    heated = field("K", "heating that the air has received", positive=True)

    def tendencies(self, air):
        daylight = max(0.0, np.sin(2 * np.pi * air.time / self.day_s))
        region = np.exp(-((air.x / 20_000) ** 2) - air.height / 1000)
        rate = self.heating_k_per_h / 3600 * daylight * region
        return {"T": rate, "heated": rate}
