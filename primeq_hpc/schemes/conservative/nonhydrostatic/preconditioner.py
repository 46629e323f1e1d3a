"""The pressure solve's operator over flat ground, which can be inverted, and its iterations.

The true operator E is the second derivative of the kinetic energy by the streamfunction ψ. Without
its slope terms, and with w's weight as a product b(x) c(s), it separates into vertical modes, each
of which is a tridiagonal system along x. Only the deep modes need one: in a mode that is far
shallower than a cell is wide, w has too little energy to matter.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.schemes.conservative.mesh import Mesh
from primeq_hpc.schemes.conservative.nonhydrostatic.faces import Faces
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.lanes import LANES, PLACE, aligned_zeros
from primeq_hpc.simd.strips import Layout

# The most that a stage leaves of the error of its first guess, which is the last stage's result.
TOLERANCE = 0.15
# The share of that which may be lost by taking a mode for hydrostatic. The shortest waves of such
# a mode overshoot, and with a larger share they would grow within `Method.limit_along`.
_SHALLOW_SHARE = 2 / 3


@bundle
class Preconditioner(NamedTuple):
    """Modes and levels are in blocks of LANES, padded with zeros. Columns are in memory's order."""

    to_modes: Array  # [block of modes, level]
    to_levels: Array  # [block of levels, mode]
    squared_depths: Array  # [block of modes]: 1 / μ
    coupling: Array  # [strip]: b / Δx², between a side and the next one to the east
    west_coupling: Array
    inverse_pivots: Array  # [strip, column, block of modes]; 0 on a side that is held
    step_lengths: Array  # one for each iteration


def _weights(faces: Faces, depth: Array) -> tuple[Array, Array, Array]:
    """b, c, and how many times b c the true weight of w is. That is 1 over the lowest ground."""
    weight = faces.thickness[:, None] * depth * faces.metres_per_hpa**2
    c = weight[:, depth.argmax()]
    ratio = weight / c[:, None]
    b = np.sqrt(ratio.min(axis=0) * ratio.max(axis=0))
    return b, c, ratio / b


def _eigenvalue_bounds(faces: Faces, depth: Array, slope: Array) -> tuple[float, float]:
    """Those of the preconditioned E, from the ratio of the two energies at each point."""
    _, _, misfit = _weights(faces, depth)
    tilt = faces.metres_per_hpa * faces.s[:, None] * slope  # ∂z/∂x of the faces
    half_trace = (1 + tilt**2 + misfit) / 2
    spread = np.sqrt(np.maximum(half_trace**2 - misfit, 0))
    return float((half_trace - spread).min()), float((half_trace + spread).max())


def step_lengths(faces: Faces, depth: Array, slope: Array, tolerance: float) -> Array:
    """Those of the shortest Chebyshev iteration that meets the tolerance.

    One is set to 1, so that the solve is exact over flat ground. The bounds are rounded outward,
    so that they are the same on any machine.
    """
    least, most = _eigenvalue_bounds(faces, depth, slope)
    least, most = math.floor(1000 * least) / 1000, math.ceil(1000 * most) / 1000
    eigenvalues, count = np.linspace(least, most, 500), 0
    while True:
        count += 1
        angles = [math.pi * (each + 0.5) / count for each in range(count)]
        roots = (most + least) / 2 + (most - least) / 2 * np.array(list(map(math.cos, angles)))
        roots[abs(roots - 1).argmin()] = 1.0
        if abs((1 - eigenvalues[:, None] / roots).prod(axis=1)).max() <= tolerance:
            return np.asarray(1 / roots)


@lru_cache(4)
def _vertical_modes(thickness: tuple[float, ...], weight: tuple[float, ...]) -> tuple[Array, Array]:
    """1 / μ, and the shapes v′ of u on (level, mode), where -v″ = μ c v. The deepest come first.

    Mode 0 is the column's mean, which may not change. Each shape has a mean square of 1.
    """
    from scipy.linalg import eigh_tridiagonal  # slow, and hydrostatic runs do without it

    inverse, scale = 1 / np.array(thickness), 1 / np.sqrt(weight)
    diagonal = (inverse[:-1] + inverse[1:]) * scale**2
    beside = -inverse[1:-1] * scale[:-1] * scale[1:]
    # This driver does no sums through BLAS, whose bits would depend on the CPU.
    values, vectors = eigh_tridiagonal(diagonal, beside, lapack_driver="stev")
    slopes = np.diff(scale[:, None] * vectors, axis=0, prepend=0, append=0) * inverse[:, None]
    return np.append(0, 1 / values), np.column_stack(
        [np.ones_like(inverse), slopes / np.sqrt(values)]
    )


def _in_blocks(matrix: Array) -> Array:
    """[row, column] as [block of columns, row, column in the block]."""
    blocks = aligned_zeros(math.ceil(matrix.shape[1] / LANES), len(matrix))
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % LANES)))
    blocks[...] = padded.reshape(len(matrix), -1, LANES).swapaxes(0, 1)
    return blocks


def build_preconditioner(mesh: Mesh, layout: Layout, faces: Faces, dx: float) -> Preconditioner:
    """`faces` is not yet in strips."""
    levels, columns = mesh.levels, mesh.columns
    b, c, _ = _weights(faces, columns.depth)
    lengths, coupling = step_lengths(faces, columns.depth, columns.slope, TOLERANCE), b / dx**2
    depths, shapes = _vertical_modes(tuple(levels.thickness), tuple(c[:-1]))
    # The energy of w over that of u, in the shortest wave of each mode. What the iterations leave
    # of an error that lies beyond their bounds grows with the square of their number.
    shares = 4 * (coupling * columns.depth).max() * depths
    deep = np.count_nonzero(shares > _SHALLOW_SHARE * TOLERANCE / len(lengths) ** 2)
    count = LANES * math.ceil((1 + int(deep)) / LANES)
    padding = (0, max(0, count - len(depths)))
    depths, shapes = np.pad(depths[:count], padding), np.pad(shapes[:, :count], ((0, 0), padding))

    inverse = np.zeros((len(b), count))
    for side in np.flatnonzero(columns.side_inside):
        west, east = coupling[side - 1] * depths, coupling[side] * depths
        pivots = 1 / columns.side_depth[side] + east + west * (1 - west * inverse[side - 1])
        inverse[side, 1:] = 1 / pivots[1:]
    by_column = aligned_zeros(layout.strips, LANES, count // LANES)
    by_column[:, PLACE] = inverse.reshape(by_column.shape)
    return Preconditioner(
        to_modes=_in_blocks(levels.thickness[:, None] * shapes),
        to_levels=_in_blocks(shapes.T),
        squared_depths=_in_blocks(depths[None])[:, 0],
        coupling=layout.pack(coupling),
        west_coupling=layout.pack(np.roll(coupling, 1)),
        inverse_pivots=by_column,
        step_lengths=lengths,
    )
