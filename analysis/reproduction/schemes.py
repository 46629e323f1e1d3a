"""`make schemes`: the conservative scheme's validation, and the paper's claims without averaging.

    python analysis/reproduction/schemes.py RESULTS

draws into RESULTS/schemes, and prints the numbers behind the docs.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from paper import print_mountain, print_noise, show, show_section

from primeq_analysis import Sweep, figures, open_sweep
from primeq_analysis.figures.labels import DISTANCE, add_legend
from primeq_analysis.report.examples import section_of
from primeq_analysis.report.layout import lay_out

THEORY_N_PER_M = 0.429


def flux_profiles(sweep: Sweep, ax: Axes) -> Axes:
    for run in map(sweep.dataset, sweep.runs.run_id):
        label = f"{run.nx} × {run.nlev}"
        ax.plot(run.momentum_flux[-1] / THEORY_N_PER_M, run.p[:, 0], label=label)
    ax.axvline(1, color="k", linestyle="--", linewidth=1, label="theory")
    ax.set(xlabel="momentum flux ÷ theory", ylabel="pressure (hPa)", ylim=(1000, 0))
    ax.set_title("linear wave")
    add_legend(ax)
    return ax


def rain_curves(sweep: Sweep, ax: Axes) -> Axes:
    for run in map(sweep.dataset, sweep.runs.run_id):
        ax.plot(run.x / 1e3, run.rain[-1], label=f"{run.nx} × {run.nlev}")
    ax.set(xlabel=DISTANCE, ylabel="rain (mm)", title="rain on a hill at x = 100 km")
    add_legend(ax)
    return ax


def print_sides(sweep: Sweep) -> None:
    rows = []
    for run in map(sweep.dataset, sweep.runs.run_id):
        low = run.isel(lev=-2).sel(time=slice(15_000, None)).mean("time")
        sides = low[["T", "q"]].interp(x=[31_500, 43_500])
        rows.append([*sides["T"].values, *1e3 * sides.q.values, float(run.u[-1].max())])
    table = sweep.runs[["scheme", "nx", "steps", "rain_mean_mm", "drag_n_per_m"]].copy()
    table[["T west", "T east", "q west", "q east", "strongest u"]] = np.array(rows)
    print(f"\nMeans from 15000 s, in K and g/kg\n{table.round(2).to_string(index=False)}")


def main(results: Path) -> None:
    (out := results / "schemes").mkdir(exist_ok=True)
    names = ("mountain-wave", "orographic-rain", "compare-schemes", "conservative-noise")
    wave, rain, both, noisy = (open_sweep(results / name) for name in names)
    show("Linear wave", wave.runs[["nx", "error_omega", "error_momentum_flux", "drag_n_per_m"]])
    show("Rain", rain.runs[["nx", "rain_mean_mm", "rain_max_mm"]])
    show_section("convergence", rain, rain.convergence("rain_mean_mm"))
    print_sides(both)
    finest = {row.scheme: both.dataset(row.run_id) for row in both.runs.itertuples()}
    print_mountain(finest["conservative"])
    print_noise(noisy)

    panels = [
        partial(figures.cross_section, wave.dataset(wave.runs.run_id.iloc[-1]), overlays=False),
        partial(flux_profiles, wave),
        partial(figures.convergence, wave.convergence(["error_omega", "error_momentum_flux"])),
        partial(rain_curves, rain),
    ]
    lay_out("", "", panels).figure.savefig(out / "validation.png", dpi=90)
    pair = (finest["paper"], finest["conservative"])
    figure = lay_out(
        "", "", [partial(figures.cross_section, run, "u", overlays=False) for run in pair]
    ).figure
    for ax, run in zip((ax for ax in figure.axes if ax.get_title()), pair, strict=True):
        ax.set_title(f"scheme {run.scheme}, {ax.get_title()}")
    figure.savefig(out / "comparison.png", dpi=90)
    coast = open_sweep(results / "vancouver-island")
    run = coast.dataset(coast.runs.run_id.iloc[-1])
    panels = [section_of(run, "w"), partial(figures.rain, run)]
    lay_out("", "", panels, one_legend=True).figure.savefig(out / "vancouver-island.png", dpi=90)
    print(f"\nthe figures are in {out}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
