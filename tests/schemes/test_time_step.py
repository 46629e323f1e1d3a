"""What the conservative scheme's step offers a stepper and a process, tried in plain Python."""

import inspect
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from primeq_hpc.physics.fields import Q, T, U
from primeq_hpc.processes import hooks
from primeq_hpc.processes.diffusion import EXCHANGE, FLUX, TERMS, diffuse, mixed_value
from primeq_hpc.processes.hooks import Column
from primeq_hpc.schemes.conservative.core import STAGES, last_strip, slot_of
from primeq_hpc.schemes.conservative.diagnostics import find_column_forces
from primeq_hpc.schemes.conservative.fixer import keep_positive
from primeq_hpc.schemes.conservative.projection import project
from primeq_hpc.schemes.conservative.stage import (
    apply_all_tendencies,
    apply_column_physics,
    stage_of,
)
from primeq_hpc.schemes.conservative.steppers.explicit import ExplicitStages, ExplicitStepper
from primeq_hpc.schemes.conservative.time_step import take_steps
from primeq_hpc.simd.lanes import aligned_zeros, lane, spread, store
from tests.support import ROOT, start

FLOW = {"scheme": "conservative", "wind_ms": 15, "wind_wave_ms": 0, "mountain_height_hpa": 50}
FLOW |= {"nx": 20, "nlev": 6, "dt_s": 5}
FLAT = FLOW | {"mountain_height_hpa": 0, "moisture": False}


def one_step(scheme, kernel=None, stages=None):
    """With only this kernel for a process."""
    processes = ((True, kernel),) if kernel is not None else ()
    stages = ExplicitStages(0.0) if stages is None else stages
    take_steps(scheme._core, scheme._stepping, stages, processes, scheme.time, scheme.time + 5.0)
    scheme.time += 5.0
    return scheme.current_fields()


class WholeDomainStages(ExplicitStages):
    """Each stage crosses the domain before the next begins, as a pressure solve would need."""

    def run_stages(self, core, stepping, processes, step, may_reject):
        strips = range(1, last_strip(core) + 1)
        for number in range(STAGES):
            for strip in strips:
                out = slot_of(core, number + 1, strip)
                apply_all_tendencies(
                    core, stepping, processes, stage_of(core, step, number), strip, out
                )
            for strip in strips:
                project(core, strip, slot_of(core, number + 1, strip))
        for strip in strips:
            keep_positive(core, stepping.tracers, strip)
            apply_column_physics(core, stepping, processes, step, strip, strip)
        return 0


def test_stages_that_cross_the_whole_domain_reuse_the_same_tendencies(monkeypatch):
    given = FLOW | {"nx": 40, "sponge_base_hpa": 500}
    expected = one_step(start(**given).scheme)
    monkeypatch.setattr(ExplicitStepper, "stage_strips", staticmethod(lambda strips: strips))
    found = one_step(start(**given).scheme, stages=WholeDomainStages(0.0))
    assert abs(found["omega"]).max() > 0.01
    for name, values in expected.items():
        assert np.array_equal(found[name], values), name


class Looking(NamedTuple):
    seen: dict

    def source(self, strip, dt):
        self.seen.setdefault("times", set()).add(round(strip.time, 6))

    def adjust(self, column, dt):
        self.seen["column"] = column
        for name, values in (("T", column.value(T, 5)), ("height", column.height(5))):
            self.seen.setdefault(name, []).extend(lane(values, each) for each in range(8))


def test_a_process_sees_the_time_the_height_and_the_true_temperature():
    scheme, seen = start(**FLOW).scheme, {}
    one_step(scheme)
    fields = one_step(scheme, Looking(seen))
    assert seen["times"] == {5.0, round(5 + 5 / 3, 6), 7.5}
    assert seen["column"].time == 10
    domain = slice(scheme.columns.start - 8, scheme.columns.stop - 8)
    assert seen["T"][domain] == pytest.approx(fields["T"][5], rel=1e-14)
    height = scheme.setting.atmosphere.height
    assert seen["height"][domain] == pytest.approx(
        height(scheme.grid.p[5]) - height(scheme.grid.ground)
    )
    assert all(hasattr(seen["column"], name) for name in vars(Column) if name[0] != "_")
    assert not [name for name in dir(seen["column"]) if "west" in name or "east" in name]


def slow_down(view, dt):
    for level in range(view.levels()):
        view.add(U, level, spread(-1e-3 * dt))


class InStages(NamedTuple):
    def source(self, strip, dt):
        slow_down(strip, dt)


class InColumns(NamedTuple):
    def adjust(self, column, dt):
        slow_down(column, dt)


class AfterTheStep(NamedTuple):
    strips: int

    def after_step(self, domain, step):
        for number in range(1, self.strips - 1):
            slow_down(domain.strip(number), step.dt)


@pytest.mark.parametrize("hook", ["source", "adjust", "after_step"])
def test_a_force_counts_in_the_grounds_pressure_from_any_hook(hook, monkeypatch):
    """Over flat ground a uniform force F is balanced by ∂φ/∂x = F, and moves no air."""
    scheme = start(**FLAT).scheme
    kernels = {"source": InStages(), "adjust": InColumns()}
    kernel = kernels.get(hook, AfterTheStep(scheme.layout.strips))
    assert one_step(scheme, kernel)["u"] == pytest.approx(15, rel=1e-12)
    scheme._stepping.tracers.is_forced[U] = True
    in_python = getattr(find_column_forces, "py_func", find_column_forces)
    monkeypatch.setattr(scheme, "_find_column_forces", in_python)
    monkeypatch.setattr(scheme, "_prepared_kernels", lambda *_: ((True, kernel),))
    slope = np.diff(scheme.ground_geopotential()) / scheme.dx
    assert slope == pytest.approx(-1e-3, rel=1e-6)


class Diffusing(NamedTuple):
    field: int
    exchange: np.ndarray  # through the top face of each level, and then through the ground
    ground_flux: float

    def adjust(self, column, dt):
        work = aligned_zeros(column.levels() + 1, len(TERMS))
        work[:, EXCHANGE], work[-1, FLUX] = self.exchange[:, None], self.ground_flux
        for face in range(1, column.levels()):
            under, over = (mixed_value(column, self.field, each) for each in (face, face - 1))
            store(self.exchange[face] * (under - over), work, face, FLUX)
        diffuse(column, self.field, work, 0, False)


@pytest.mark.parametrize(("field", "name"), [(T, "T"), (Q, "q")])
def test_the_diffusion_agrees_with_a_direct_solve_and_its_surface_flux_is_budgeted(field, name):
    given = FLOW | {"mountain_height_hpa": 0, "wind_ms": 0, "levels": "log"}
    scheme = start(**given).scheme
    exchange = np.append(0, np.random.default_rng(0).uniform(0, 3, 5))
    gain, drag = 1e-3, 0.7
    before = one_step(start(**given).scheme)[name][:, 10]
    after = one_step(scheme, Diffusing(field, np.append(exchange, drag), gain))[name][:, 10]

    exner = (scheme.grid.p[:, 10] / 1000) ** (287 / 1004) if field == T else 1
    differences = np.diff(np.eye(6), axis=0)
    mixing = differences.T @ np.diag(exchange[1:]) @ differences
    lowest = np.eye(6)[-1]
    matrix = np.diag(scheme.grid.thickness + drag * lowest) + mixing
    change = np.linalg.solve(matrix, gain * lowest - mixing @ (before / exner))
    assert (after - before) / exner == pytest.approx(change, rel=1e-9)
    assert scheme.residual(scheme.fields[field].budget) < 1e-13


def test_each_phase_that_the_manual_names_is_a_function_and_the_steps_are_in_order():
    walk = (ROOT / "docs/development.md").read_text().split("## One time step")[1].split("\n## ")[0]
    sources = [*ROOT.glob("primeq_hpc/schemes/conservative/**/*.py"), Path(hooks.__file__)]
    code = "".join(path.read_text() for path in sources)
    named = re.findall(r"`([a-z]+_[a-z_]+)`", walk)
    assert [name for name in named if not re.search(rf"def {name}\(|\n{name} = ", code)] == []
    numbered = re.findall(r"\n\d\. `(\w+)`", walk)
    assert re.findall(rf"\b({'|'.join(numbered)})\(", inspect.getsource(take_steps)) == numbered
