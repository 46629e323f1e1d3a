"""A storm's undisturbed air, worked out in full at some key times and interpolated between them.

Vapour is interpolated as a relative humidity times a saturation whose logarithm is linear in time.
That never exceeds the true saturation, so no cloud forms over flat ground.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.fields import Q, U
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.storm import BlendedAtmosphere
from primeq_hpc.processes.base import Process
from primeq_hpc.schemes.conservative.core import (
    EXNER,
    THETA,
    THETA_BAR,
    THETA_BAR_BOTTOM,
    THETA_BAR_EAST,
)
from primeq_hpc.schemes.conservative.inflow import inflow_and_initial_state
from primeq_hpc.schemes.conservative.mesh import Mesh
from primeq_hpc.schemes.conservative.reference import (
    build_reference,
    reference_vapour,
    saturation_for,
)
from primeq_hpc.schemes.conservative.steppers.base import Stepper
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.lanes import aligned_zeros
from primeq_hpc.simd.strips import Layout

# The undisturbed air at a key time. Its first three terms are θ̄ at these places of the reference.
OF_THE_REFERENCE = THETA_BAR, THETA_BAR_EAST, THETA_BAR_BOTTOM
# STARTING_U is the flow over the terrain with which a run in that air would start.
INFLOW_THETA, INFLOW_U, INFLOW_V, STARTING_U = range(3, 7)
# Each of these is a relative humidity, and is followed by log₂ of the saturation.
INFLOW_HUMIDITY, REFERENCE_HUMIDITY, KEY_TERMS = 7, 9, 11
# The greatest changes between two key times, since a boundary layer is not linear in them.
_KEY_KELVIN, _KEY_MS = 2.0, 2.0


@bundle
class KeyAir(NamedTuple):
    """The undisturbed air at a key time."""

    terms: Array  # [strip, level, KEY_TERMS]
    column_flux: float


@bundle
class Between(NamedTuple):
    """`share` of the way from one key time to the next."""

    before: KeyAir
    after: KeyAir
    share: float


class KeyTimes:
    """They are the storm's own times and enough between. Only the two in hand are kept."""

    def __init__(
        self,
        setting: Setting,
        mesh: Mesh,
        layout: Layout,
        processes: Sequence[Process[Any]],
        stepper: Stepper,
        v: int,
    ) -> None:
        """`v` is that field's index, if the run has it."""
        assert setting.storm
        self._storm, self._setting, self._mesh, self._layout = setting.storm, setting, mesh, layout
        self._processes, self._stepper, self._v = processes, stepper, v
        self._parts: dict[int, int] = {}
        self._keys: dict[tuple[int, float], KeyAir] = {}

    def _key_air(self, air: Atmosphere) -> KeyAir:
        setting, mesh, layout = self._setting.with_air(air), self._mesh, self._layout
        kinds, reference = [type(each) for each in self._processes], build_reference(setting, mesh)
        inflow, start = inflow_and_initial_state(setting, mesh, layout, reference, self._processes)
        self._stepper.balance_start(start)
        reference, fields = layout.pack(reference), inflow.fields
        terms = aligned_zeros(*reference.shape[:2], KEY_TERMS)
        terms[:, :, : len(OF_THE_REFERENCE)] = reference[:, :, OF_THE_REFERENCE]
        terms[:, :, INFLOW_THETA], terms[:, :, INFLOW_U] = fields[:, :, THETA], fields[:, :, U]
        terms[:, :, INFLOW_V], terms[:, :, STARTING_U] = fields[:, :, self._v], start[:, :, U]
        for term, vapour, departure in (
            (INFLOW_HUMIDITY, fields[:, :, Q], fields[:, :, THETA]),
            (REFERENCE_HUMIDITY, layout.pack(reference_vapour(setting, mesh, kinds)), 0.0),
        ):
            temperature = (reference[:, :, THETA_BAR] + departure) * reference[:, :, EXNER]
            q_s = saturation_for(kinds, temperature, layout.pack(mesh.p))
            terms[:, :, term], terms[:, :, term + 1] = vapour / q_s, np.log2(q_s)
        return KeyAir(terms, float(inflow.column_flux[0]))

    def _key(self, row: int, share: float) -> KeyAir:
        if (row, share) in self._keys:
            return self._keys[row, share]
        air = self._storm.air_of(row)
        return self._key_air(
            BlendedAtmosphere(air, self._storm.air_of(row + 1), share) if share else air
        )

    def _parts_after(self, row: int) -> int:
        if row not in self._parts:
            first, last, p = (
                self._storm.air_of(row),
                self._storm.air_of(row + 1),
                self._mesh.p[:, 0],
            )
            warming = abs(last.temperature(p) - first.temperature(p)).max() / _KEY_KELVIN
            speeding = abs(last.wind(p) - first.wind(p)).max() / _KEY_MS
            self._parts[row] = max(1, math.ceil(np.round(max(warming, speeding), 6)))
        return self._parts[row]

    def around(self, time: float) -> Between:
        """The two between which a time lies."""
        row, share = self._storm.place_of(time)
        parts = self._parts_after(row)
        part = min(int(share * parts), parts - 1)
        after = (row, (part + 1) / parts) if part + 1 < parts else (row + 1, 0.0)
        self._keys = {place: self._key(*place) for place in ((row, part / parts), after)}
        first, last = self._keys.values()
        return Between(first, last, share * parts - part)
