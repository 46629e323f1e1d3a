"""Tells a run that has become unstable from one that is sound."""

import math

import numpy as np

from primeq_hpc.physics.fields import OMEGA_FIELD
from primeq_hpc.schemes.base import Scheme
from primeq_hpc.schemes.survey import survey


class Health:
    """Surveys a scheme's fields between slices."""

    def __init__(self, scheme: Scheme, *, is_physical: bool) -> None:
        """The fields of a run that is not physical may take any finite value."""
        self._scheme, self._is_physical = scheme, is_physical
        self._fields = (*scheme.fields, OMEGA_FIELD)
        area = scheme.grid.cell_area
        self._width = scheme.in_strips(area.sum(axis=0) / area.sum())
        self._surveyed = np.zeros((len(self._fields), 3))
        self._courant = 0.0  # the last that had a meaning; 0 if the scheme chooses its step
        self.rms: dict[str, float] = {}

    def examine(self) -> str:
        """Bring the scheme's centres and `rms` up to date. Returns what is wrong, if anything."""
        scheme = self._scheme
        courant = scheme.diagnose()
        survey(scheme.centres, self._width, scheme.grid.thickness, self._surveyed)
        if courant > 0 and np.isfinite(self._surveyed).all():
            self._courant = courant
        self.rms = {}
        surveyed = zip(self._fields, self._surveyed.tolist(), strict=True)
        for field, (rms, least, greatest) in surveyed:
            if not math.isfinite(rms):
                return f"{field.name} is not finite"
            low, high = field.physical_range
            if self._is_physical and (least < low or greatest > high):
                extreme = least if least < low else greatest
                return f"{field.name} reached {extreme:.4g} {field.units}"
            self.rms[field.name] = rms
        return "the flow outruns the step" if self._courant > scheme.courant_limit else ""

    def explain(self, problem: str) -> str:
        """The problem with the Courant number, and what to do about it."""
        parameter, courant = self._scheme.step_control()
        courant = self._courant or courant
        advice = f"lower {parameter}"
        if courant <= 1:
            advice += ", or weaken the forcing"
        return f"({problem}, Courant number {courant:.3g}); {advice}"
