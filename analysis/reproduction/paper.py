"""`make paper`: our counterpart of each table and figure in section 4 of the paper.

    python analysis/reproduction/paper.py RESULTS

reads the three sweeps in RESULTS, draws into RESULTS/paper, and prints the numbers behind
docs/reproduction.md.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from primeq_analysis import Sweep, figures, open_sweep
from primeq_analysis.figures.labels import DISTANCE, TIME, add_legend, vocabulary_of
from primeq_analysis.report.export import save_csv
from primeq_analysis.report.layout import CaptionedFigure, lay_out
from primeq_analysis.report.sections import SECTIONS
from primeq_hpc.physics.thermodynamics import P0, saturation_humidity

SNAPSHOTS = (0, 1000, 2000, 3000, 5000, 10_000)
LEE_M = (43_500, 75_000)
LEVEL = -2  # the path along the mountain


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(index=False, float_format='{:.4g}'.format)}")


def show_section(name: str, sweep: Sweep, table: pd.DataFrame) -> None:
    section = next(section for section in SECTIONS if section.name == name)
    show(section.title, section.brief(sweep, table))


def flux_slopes(run: xr.Dataset) -> dict[str, xr.DataArray]:
    """|∂/∂x ∫ u dp| of the initial wind."""
    phase = 2 * np.pi * run.wavenumber * run.x / run.length_m
    raw = run.wind_ms + run.wind_wave_ms * np.cos(np.pi * run.p / P0) * np.cos(phase)
    dp = run.cell_area * run.sizes["x"] / run.length_m
    winds = {"before the projection": raw, "after": run.u[0]}
    return {name: abs((u * dp).sum("lev").differentiate("x")) for name, u in winds.items()}


def projection(run: xr.Dataset, ax: Axes) -> Axes:
    for name, slope in flux_slopes(run).items():
        ax.semilogy(run.x / 1e3, slope.where(slope > 0), ".", label=name)
    ax.set(xlabel=DISTANCE, ylabel="|∂/∂x ∫ u dp| (hPa/s)")
    add_legend(ax)
    return ax


def initial_humidity(run: xr.Dataset, ax: Axes) -> Axes:
    start = run.isel(time=0).sel(lev=0.97, method="nearest")  # 200 m over flat ground
    ax.plot(run.x / 1e3, start.q, label="q")
    ax.plot(
        run.x / 1e3,
        saturation_humidity(start["T"].values, 1 / start.p.values),
        label="q at saturation",
    )
    ax.set(xlabel=DISTANCE, ylabel="specific humidity (kg/kg)", title="at the start, 200 m up")
    add_legend(ax)
    return ax


def path(run: xr.Dataset, ax: Axes) -> Axes:
    figures.cross_section(run, "q", 15_000, ax=ax).plot(run.x / 1e3, run.p[LEVEL], "r:")
    return ax


def anomalies(run: xr.Dataset, ax: Axes) -> Axes:
    for name in ("T_level_norm", "u_level_norm"):
        series = run[name][-400:]
        scores, label = (series - series.mean()) / series.std(), vocabulary_of(run).words(name)
        ax.plot(series.series_time / 3600, scores, lw=0.8, label=label)
    ax.set(xlabel=TIME, ylabel="standard deviations from the mean")
    add_legend(ax)
    return ax


def mountain_figures(run: xr.Dataset) -> Iterator[CaptionedFigure]:
    yield lay_out("initial-humidity", "", [partial(initial_humidity, run)])
    yield lay_out("projection", "", [partial(projection, run)])
    for names in (("T", "q"), ("u", "omega")):
        panels = [partial(figures.cross_section, run, n, t) for t in SNAPSHOTS for n in names]
        yield lay_out("snapshots-" + "-".join(names), "", panels)
    profiles = [partial(figures.profile, run, name, 15_000, level=LEVEL) for name in "Tq"]
    yield lay_out("profiles", "", [*profiles, partial(path, run), partial(figures.rain, run)])
    norms = [partial(figures.norms, run, f"{name}_norm") for name in ("T", "u", "q", "omega")]
    yield lay_out("norms", "", norms)


def noise_figures(sweep: Sweep) -> Iterator[CaptionedFigure]:
    for ground, height in (("flat", 0), ("mountain", 250)):
        where = f"mountain_height_hpa == {height}"
        run = sweep.dataset(sweep.runs.query(where).run_id.iloc[0])
        late = partial(figures.hovmoller, run, x_m=LEE_M, time_s=(27_000, 30_000))
        yield lay_out(
            f"hovmoller-{ground}", "", [partial(late, "u_level"), partial(late, "T_level")]
        )
        spectra = sweep.spectra().query(where)
        panels = [partial(figures.spectra, rows) for _, rows in spectra.groupby("series")]
        yield lay_out(f"spectra-{ground}", "", [*panels, partial(anomalies, run)], 3)
    densities = sweep.densities().groupby("series")
    yield lay_out("densities", "", [partial(figures.densities, rows) for _, rows in densities])


def print_mountain(run: xr.Dataset) -> None:
    slopes = {name: float(slope.max()) for name, slope in flux_slopes(run).items()}
    show("Largest |∂/∂x ∫ u dp|, hPa/s", pd.DataFrame([slopes]))
    rows = []
    for name in ("T_norm", "q_norm", "u_norm", "omega_norm"):
        series = run[name].to_series()
        final, unsettled = series.iloc[-1], (series / series.iloc[-1] - 1).abs() > 1e-3
        rows.append(
            {"norm": name, "start / final - 1": series.iloc[0] / final - 1}
            | {"peak / final - 1": series.max() / final - 1, "peak at s": series.idxmax()}
            | {"range after 15000 s / final": np.ptp(series.loc[15_000:]) / final}
            | {"within 0.1% after s": series.index[unsettled].max()}
        )
    show("Norms", pd.DataFrame(rows))
    low = run.sel(time=slice(15_000, None)).isel(lev=LEVEL)[["T", "q"]]
    lee_less_windward = low.interp(x=43_500) - low.interp(x=31_500)
    sides = lee_less_windward.to_dataframe()[["T", "q"]] * [1, 1e3]
    sides.loc["mean"] = sides.mean()
    show("6 km east of the summit less 6 km west, in K and g/kg", sides.reset_index())
    windward = run.rain[-1].sel(x=slice(0, run.length_m / 2)).sum() / run.rain[-1].sum()
    print(f"\nShare of the rain that falls west of the summit: {float(windward):.4f}")


def print_noise(sweep: Sweep) -> None:
    show_section("patterns", sweep, sweep.patterns(x_m=LEE_M))
    show("Mountain less flat", sweep.flat_against_mountain(x_m=LEE_M))
    show_section("spectral_peaks", sweep, sweep.spectral_peaks())
    wide = sweep.spectral_peaks(band_hz=(0, 5e-3)).drop_duplicates(
        ["mountain_height_hpa", "series"]
    )
    show("Variance below 5e-3 Hz", wide[["mountain_height_hpa", "series", "band_share"]])
    show("Non-Gaussianity", sweep.non_gaussianity().drop(columns="note"))
    single = sweep.non_gaussianity(per_run=True).assign(rejected=lambda t: t.p_value < 0.05)
    rejected = single.groupby(["mountain_height_hpa", "series"]).rejected.sum().reset_index()
    show("Single runs that reject a Gaussian at 5%", rejected)


def main(results: Path) -> None:
    (out := results / "paper").mkdir(exist_ok=True)
    errors = open_sweep(results / "paper-convergence").convergence()
    table = errors.pivot_table(index="nx", columns="quantity", values="value").reset_index()
    save_csv(table, out / "table-4.1.csv")
    show("Table 4.1", table)
    show("Orders", errors.drop_duplicates("quantity")[["quantity", "fitted_order"]])
    calm, noisy = open_sweep(results / "paper-mountain"), open_sweep(results / "paper-noise")
    run = calm.dataset(calm.runs.query("nx == 200").run_id.iloc[0])
    print_mountain(run)
    print_noise(noisy)
    convergence = lay_out("convergence", "", [partial(figures.convergence, errors)])
    for name, _, figure, _ in (convergence, *mountain_figures(run), *noise_figures(noisy)):
        figure.savefig(out / f"{name}.png", dpi=100)
    print(f"\nthe figures are in {out}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
