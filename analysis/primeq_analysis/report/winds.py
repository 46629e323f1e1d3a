"""The height of the wind that a finding is about, and whether the ground under it has friction."""

import json
from collections.abc import Iterable

import pandas as pd

from primeq_analysis.report.finding import Finding


def _span(heights: Iterable[float]) -> str:
    rounded = sorted(float(f"{height:.2g}") for height in heights)
    return " to ".join(dict.fromkeys(f"{each:,g}" for each in (rounded[0], rounded[-1]))) + " m"


def _ground(runs: pd.DataFrame) -> str:
    is_rough = runs.roughness_m > 0
    if is_rough.all():
        return "rough ground"
    if is_rough.any():
        return "the ground, which is frictionless where roughness_m is 0"
    return "frictionless ground"


def _where(name: str, runs: pd.DataFrame) -> str:
    """The sentence for a series or a column; empty if that is not a wind."""
    if name.startswith("lee_wind"):
        heights = runs.lee_wind_height_m
        level = _span(heights) if heights.notna().all() else "on the lowest level,"
        return f"The lee wind is {level} above {_ground(runs)}."
    if name.startswith("u_"):
        probe = name.removeprefix("u_")
        every = (json.loads(each or "{}") for each in runs.probes.dropna())
        places = [(name, place["height_m"]) for probes in every for name, place in probes.items()]
        if at_probes := [height for name, height in places if name == probe]:
            are_level = len(dict(places)) > 1 == len({height for _, height in places})
            subject = "The probes are" if are_level else f"Probe “{probe}” is"
            return f"{subject} {_span(at_probes)} above {_ground(runs)}."
    return ""


def with_heights(
    findings: Iterable[Finding], runs: pd.DataFrame, *, once: bool = False
) -> list[Finding]:
    """With `once`, only the first finding about each wind says it."""
    columns, said, told = ["roughness_m", "lee_wind_height_m", "probes"], {""}, []
    done = runs[runs.status == "done"].reindex(columns=columns).drop_duplicates()
    for finding in findings:
        places = (_where(name.partition(".")[0], done) for name in (finding.about, finding.beside))
        sentences = [each for each in dict.fromkeys(places) if each not in said]
        said.update(sentences * once)
        told.append(finding._replace(text=" ".join([finding.text, *sentences])))
    return told
