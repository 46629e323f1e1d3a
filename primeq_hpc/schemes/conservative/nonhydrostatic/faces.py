"""The faces between levels, on which w lies. A level owns its bottom face; the last is the ground.

w has no state of its own. Continuity gives ω from u, and w = -ω R T̄ / (g p).
"""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.atmosphere import Atmosphere
from primeq_hpc.physics.thermodynamics import metres_per_hpa
from primeq_hpc.schemes.conservative.mesh import Mesh
from primeq_hpc.simd.bundles import bundle


@bundle
class Faces(NamedTuple):
    """Their terms, from the top down."""

    s: Array  # [level]
    thickness: Array  # [level]: in s, of the box round w, which is half a level at the ground
    inverse_thickness: Array
    metres_per_hpa: Array  # on (level, column), or in strips


def faces_of(mesh: Mesh, air: Atmosphere) -> Faces:
    """Those of a mesh, on (level, column)."""
    levels, p = mesh.levels, mesh.bottom_p
    s = levels.top + levels.thickness
    thickness = (levels.thickness + np.append(levels.thickness[1:], 0)) / 2
    return Faces(s, thickness, 1 / thickness, metres_per_hpa(air.temperature(p), p))
