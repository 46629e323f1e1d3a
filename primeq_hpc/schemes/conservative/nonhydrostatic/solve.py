"""The pressure solve: the acceleration that conserves mass and is nearest to the tendencies.

Nearest means in kinetic energy. With u = Dψ and w = Bψ for a streamfunction ψ on the cells'
corners, and with M for the cells' masses,

    (Dᵀ M_u D + Bᵀ M_w B) ∂ψ/∂t = Dᵀ M_u F_u + Bᵀ M_w F_w.

Each iteration adds a change of ψ to the acceleration, so mass is conserved however few there are.
"""

from typing import NamedTuple

from primeq_hpc.arrays import Array
from primeq_hpc.schemes.conservative.core import Core, last_strip
from primeq_hpc.schemes.conservative.nonhydrostatic.faces import Faces
from primeq_hpc.schemes.conservative.nonhydrostatic.preconditioner import Preconditioner
from primeq_hpc.schemes.conservative.nonhydrostatic.vertical_wind import find_vertical_wind
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import LANES, load, place_of_lane, spread, store
from primeq_hpc.simd.strips import add, west_by_halo, west_of

WINDS = OF_U, OF_W = range(2)
_WESTMOST, _EASTMOST = place_of_lane(0), place_of_lane(LANES - 1)


@bundle
class Solver(NamedTuple):
    """Its constants and its work space. Blocks are as in `Preconditioner`."""

    faces: Faces
    preconditioner: Preconditioner
    tendencies: Array  # [strip, level, WINDS]: F
    modes: Array  # [strip, block of modes, column]
    on_faces: Array  # [level]: the residual of the strip in hand, or its change
    by_mode: Array  # [mode]: its amplitudes, with a column in each lane
    halo: Array  # [1, level, 1]


place = inline(place_of_lane)


@loop
def multiply(scalars: Array, vectors: Array, out: Array) -> None:
    """out[j] = Σ_k scalars[k, j] × vectors[k], with the eight sums held in registers."""
    a = b = c = d = e = f = g = h = spread(0.0)
    for k in range(len(vectors)):
        vector, row = load(vectors, k), scalars[k]
        a, b, c, d = (
            a + row[0] * vector,
            b + row[1] * vector,
            c + row[2] * vector,
            d + row[3] * vector,
        )
        e, f, g, h = (
            e + row[4] * vector,
            f + row[5] * vector,
            g + row[6] * vector,
            h + row[7] * vector,
        )
    store(a, out, 0)
    store(b, out, 1)
    store(c, out, 2)
    store(d, out, 3)
    store(e, out, 4)
    store(f, out, 5)
    store(g, out, 6)
    store(h, out, 7)


@inline
def find_residual(core: Core, solver: Solver, acceleration: Array, strip: int) -> None:
    """Dᵀ M_u (F_u - ∂u/∂t) + Bᵀ M_w (F_w - ∂w/∂t), on the bottom corners of the west sides."""
    columns, faces, lowest = core.columns, solver.faces, len(core.flow) - 1
    depth, slope = load(columns.depth, strip), load(columns.slope, strip)
    west_slope = west_of(load(columns.slope, strip - 1), slope)
    per_side = 0.25 / load(columns.side_depth, strip)
    tilted_above = pending = spread(0.0)
    for level in range(lowest + 1):
        of_u = load(solver.tendencies, strip, level, OF_U) - load(acceleration, strip, level, OF_U)
        of_w = load(solver.tendencies, strip, level, OF_W) - load(acceleration, strip, level, OF_W)
        lift = of_w * (faces.thickness[level] * depth * load(faces.metres_per_hpa, strip, level))
        west_lift = west_by_halo(lift, solver.halo, (0, 0), level, 0)
        # Along a sloping face, u is part of w. At the ground the lowest u counts twice.
        share = faces.s[level] * (2.0 if level == lowest else 1.0)
        tilted = share * (slope * lift + west_slope * west_lift)
        force = of_u - (tilted_above + tilted) * (core.levels.inverse_thickness[level] * per_side)
        if level:
            store(pending - force, solver.on_faces, level - 1)
        tilted_above, pending = tilted, force + (west_lift - lift) * (1.0 / core.dx)
    store(spread(0.0), solver.on_faces, lowest)


@inline
def eliminate(solver: Solver, strip: int) -> None:
    """Turn the residual into modes, and take each through Thomas's elimination, west to east."""
    terms, modes = solver.preconditioner, solver.modes
    for block in range(modes.shape[1]):
        multiply(solver.on_faces, terms.to_modes[block], modes[strip, block])
    for block in range(modes.shape[1]):
        carried = terms.coupling[strip - 1, _EASTMOST] * load(modes, strip - 1, block, _EASTMOST)
        for column in range(LANES):
            at = place(column)
            value = load(modes, strip, block, at) + carried
            value = value * load(terms.inverse_pivots, strip, block, at)
            store(value, modes, strip, block, at)
            carried = terms.coupling[strip, at] * value


@inline
def substitute(solver: Solver, strip: int) -> None:
    """Finish Thomas's algorithm from east to west, and turn the modes back into a change of ψ."""
    terms, modes = solver.preconditioner, solver.modes
    for block in range(modes.shape[1]):
        value = load(modes, strip + 1, block, _WESTMOST)
        for column in range(LANES - 1, -1, -1):
            at = place(column)
            ratio = terms.coupling[strip, at] * load(terms.inverse_pivots, strip, block, at)
            value = load(modes, strip, block, at) + ratio * value
            store(value, modes, strip, block, at)
    for block in range(modes.shape[1]):
        for mode in range(LANES):
            for at in range(LANES):
                solver.by_mode[LANES * block + mode, at] = modes[strip, block, at, mode]
    for block in range(modes.shape[1]):
        multiply(terms.to_levels[block], solver.by_mode, solver.on_faces[LANES * block :])


@inline
def correct(core: Core, solver: Solver, acceleration: Array, strip: int, length: float) -> None:
    """Add `length` times the change of ψ to ∂u/∂t, and bring ∂w/∂t up to date."""
    per_depth, above = length / load(core.columns.side_depth, strip), spread(0.0)
    for level, inverse_thickness in enumerate(core.levels.inverse_thickness):
        below = load(solver.on_faces, level)
        add((below - above) * (inverse_thickness * per_depth), acceleration, strip, level, OF_U)
        above = below
    find_vertical_wind(core, solver.faces, strip, (acceleration, OF_U), (acceleration, OF_W))


@loop
def begin_iteration(core: Core, solver: Solver, acceleration: Array, strip: int) -> None:
    """For one strip, from west to east. `acceleration` is on [strip, level, WINDS]."""
    find_residual(core, solver, acceleration, strip)
    eliminate(solver, strip)


@loop
def end_iteration(core: Core, solver: Solver, acceleration: Array, strip: int, number: int) -> None:
    """For one strip, from east to west."""
    substitute(solver, strip)
    correct(core, solver, acceleration, strip, solver.preconditioner.step_lengths[number])


@loop
def iterate(core: Core, solver: Solver, acceleration: Array) -> int:
    """Go from the beginning of the first iteration to that of the last, and return its number.

    A caller runs the two outer halves itself, while it has each strip in the cache.
    """
    last = len(solver.preconditioner.step_lengths) - 1
    for number in range(last):
        for strip in range(last_strip(core), 0, -1):
            end_iteration(core, solver, acceleration, strip, number)
        for strip in range(1, last_strip(core) + 1):
            begin_iteration(core, solver, acceleration, strip)
    return last


@inline
def solve(core: Core, solver: Solver, acceleration: Array) -> None:
    """Improve `acceleration` for `solver.tendencies`."""
    for strip in range(1, last_strip(core) + 1):
        begin_iteration(core, solver, acceleration, strip)
    last = iterate(core, solver, acceleration)
    for strip in range(last_strip(core), 0, -1):
        end_iteration(core, solver, acceleration, strip, last)
