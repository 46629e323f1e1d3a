"""The pressure solve: the acceleration that conserves mass and is nearest to the tendencies.

Nearest means in kinetic energy. With u = Dψ and w = Bψ for a streamfunction ψ on the cells'
corners, and with M for the cells' masses,

    (Dᵀ M_u D + Bᵀ M_w B) ∂ψ/∂t = Dᵀ M_u F_u + Bᵀ M_w F_w.

An iteration first changes the acceleration as though the pressure were hydrostatic, which is right
for shallow modes, and then corrects the deep ones. Mass is conserved however few there are.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.schemes.conservative.core import Core, last_strip
from primeq_hpc.schemes.conservative.nonhydrostatic.faces import Faces
from primeq_hpc.schemes.conservative.nonhydrostatic.preconditioner import Preconditioner
from primeq_hpc.schemes.conservative.nonhydrostatic.vertical_wind import find_vertical_wind
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.cache import cpu_features
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import LANES, lane, load, place_of_lane, prefetch, spread, store
from primeq_hpc.simd.strips import add, west_by_halo, west_of

WINDS = OF_U, OF_W = range(2)
_SUMS = LANES if "+avx512f" in cpu_features() else LANES // 2
_WESTMOST, _EASTMOST = place_of_lane(0), place_of_lane(LANES - 1)


@bundle
class Solver(NamedTuple):
    """Its constants and its work space. Blocks are as in `Preconditioner`."""

    faces: Faces
    preconditioner: Preconditioner
    tendencies: Array  # [strip, level, WINDS]: F
    amplitudes: Array  # [strip, column, block of modes]: those of the hydrostatic change
    solved: Array  # the same, of the true change of H ∂u/∂t
    on_levels: Array  # [level]: a change of ∂u/∂t in the strip in hand
    by_mode: Array  # [mode]: its amplitudes, with a column in each lane
    halo: Array  # [1, level, 1]


place = inline(place_of_lane)


@loop
def multiply(scalars: Array, vectors: Array, out: Array) -> None:
    """out[j] = Σ_k scalars[k, j] × vectors[k], with as many sums at once as registers hold."""
    for first in range(0, LANES, _SUMS):
        a = b = c = d = e = f = g = h = spread(0.0)
        for k in range(len(vectors)):
            vector, row = load(vectors, k), scalars[k, first:]
            a, b = a + row[0] * vector, b + row[1] * vector
            c, d = c + row[2] * vector, d + row[3] * vector
            if _SUMS == LANES:
                e, f = e + row[4] * vector, f + row[5] * vector
                g, h = g + row[6] * vector, h + row[7] * vector
        sums = (a, b, c, d, e, f, g, h)
        for j in range(_SUMS):
            store(sums[j], out, first + j)


@inline
def change_hydrostatically(
    core: Core, solver: Solver, acceleration: Array, strip: int, length: float
) -> None:
    """Add to ∂u/∂t what is left of F_u, and the force of a pressure that balances that of F_w."""
    columns, faces, lowest = core.columns, solver.faces, len(core.flow) - 1
    depth, slope = load(columns.depth, strip), load(columns.slope, strip)
    west_slope = west_of(load(columns.slope, strip - 1), slope)
    per_side, weight = (
        0.25 / load(columns.side_depth, strip),
        length * load(columns.side_inside, strip),
    )
    tilted_above = gradient = spread(0.0)
    for level in range(lowest + 1):
        guess = load(acceleration, strip, level, OF_U)
        of_u = load(solver.tendencies, strip, level, OF_U) - guess
        of_w = load(solver.tendencies, strip, level, OF_W) - load(acceleration, strip, level, OF_W)
        lift = of_w * (faces.thickness[level] * depth * load(faces.metres_per_hpa, strip, level))
        prefetch(acceleration, strip + 1, level, OF_U)
        prefetch(acceleration, strip + 1, level, OF_W)
        prefetch(faces.metres_per_hpa, strip + 1, level)
        west_lift = west_by_halo(lift, solver.halo, (0, 0), level, 0)
        # Along a sloping face, u is part of w. At the ground the lowest u counts twice.
        share = faces.s[level] * (2.0 if level == lowest else 1.0)
        tilted = share * (slope * lift + west_slope * west_lift)
        force = of_u - (tilted_above + tilted) * (core.levels.inverse_thickness[level] * per_side)
        change = weight * (force + gradient)
        store(change, solver.on_levels, level)
        store(guess + change, acceleration, strip, level, OF_U)
        tilted_above, gradient = tilted, gradient + (lift - west_lift) * (1.0 / core.dx)


@inline
def eliminate(solver: Solver, strip: int) -> None:
    """Find the change's deep modes, and take each through Thomas's elimination, west to east."""
    terms, amplitudes, solved = solver.preconditioner, solver.amplitudes, solver.solved
    for block in range(solved.shape[2]):
        multiply(solver.on_levels, terms.to_modes[block], amplitudes[strip, :, block])
    for block in range(solved.shape[2]):
        reach = load(terms.squared_depths, block)
        value = load(solved, strip - 1, _EASTMOST, block)
        for column in range(LANES):
            at = place(column)
            value = (
                load(amplitudes, strip, at, block)
                + (terms.west_coupling[strip, at] * reach) * value
            )
            value = value * load(terms.inverse_pivots, strip, at, block)
            store(value, solved, strip, at, block)


@inline
def substitute(core: Core, solver: Solver, strip: int) -> None:
    """Finish Thomas's algorithm from east to west, and find what the deep modes have to change."""
    terms, solved = solver.preconditioner, solver.solved
    for block in range(solved.shape[2]):
        reach = load(terms.squared_depths, block)
        value = load(solved, strip + 1, _WESTMOST, block)
        for column in range(LANES - 1, -1, -1):
            at = place(column)
            ratio = (terms.coupling[strip, at] * reach) * load(
                terms.inverse_pivots, strip, at, block
            )
            value = load(solved, strip, at, block) + ratio * value
            store(value, solved, strip, at, block)
            change = value * (1.0 / core.columns.side_depth[strip, at])
            change = change - load(solver.amplitudes, strip, at, block)
            for mode in range(LANES):
                solver.by_mode[LANES * block + place(mode), at] = lane(change, mode)
    for block in range(len(terms.to_levels)):
        multiply(terms.to_levels[block], solver.by_mode, solver.on_levels[LANES * block :])


@loop
def begin_iteration(
    core: Core, solver: Solver, acceleration: Array, strip: int, number: int
) -> None:
    """For one strip, from west to east. `acceleration` is on [strip, level, WINDS]."""
    length = solver.preconditioner.step_lengths[number]
    change_hydrostatically(core, solver, acceleration, strip, length)
    eliminate(solver, strip)


@loop
def end_iteration(core: Core, solver: Solver, acceleration: Array, strip: int) -> None:
    """For one strip, from east to west. It brings ∂w/∂t up to date too."""
    substitute(core, solver, strip)
    for level in range(len(core.flow)):
        add(load(solver.on_levels, level), acceleration, strip, level, OF_U)
        prefetch(acceleration, strip - 1, level, OF_U)
        prefetch(acceleration, strip - 1, level, OF_W)
        prefetch(solver.faces.metres_per_hpa, strip - 1, level)
    find_vertical_wind(core, solver.faces, strip, (acceleration, OF_U), (acceleration, OF_W))


@loop
def iterate(core: Core, solver: Solver, acceleration: Array) -> None:
    """Go from the beginning of the first iteration to that of the last.

    A caller runs the two outer halves itself, while it has each strip in the cache.
    """
    for number in range(1, len(solver.preconditioner.step_lengths)):
        for strip in range(last_strip(core), 0, -1):
            end_iteration(core, solver, acceleration, strip)
        for strip in range(1, last_strip(core) + 1):
            begin_iteration(core, solver, acceleration, strip, number)


@inline
def solve(core: Core, solver: Solver, acceleration: Array) -> None:
    """Improve `acceleration` for `solver.tendencies`."""
    for strip in range(1, last_strip(core) + 1):
        begin_iteration(core, solver, acceleration, strip, 0)
    iterate(core, solver, acceleration)
    for strip in range(last_strip(core), 0, -1):
        end_iteration(core, solver, acceleration, strip)
