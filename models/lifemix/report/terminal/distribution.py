"""The description of a known distribution as text."""

from collections.abc import Mapping
from typing import Any

from lifemix.report.terminal.layout import blocks, labelled, lines, number, table
from lifemix.words import level_text

_CURVES = ("time", "density", "reliability", "hazard", "mean_residual_life")


def description_text(record: Mapping[str, Any]) -> str:
    """What `lifemix describe` prints, from the record that `describe` returns."""
    values = ", ".join(f"{name}={value:.12g}" for name, value in record["parameters"].items())
    figures = ("mean", "sd", "median", "skewness", "kurtosis", "entropy")
    header = [{"kurtosis": "excess\nkurtosis"}.get(name, name) for name in figures]
    quantiles = record["quantiles"].items()
    return blocks(
        lines(
            labelled("Model", record["model"], values),
            labelled("Modes", ", ".join(map(number, record["modes"]))),
            labelled("Hazard", record["hazard_shape"]),
            labelled("Notes", *record["notes"]),
        ),
        table(header, [[number(record[name]) for name in figures]], left=0),
        table(
            ["failed", "by time"],
            ([level_text(float(q)), "never" if t is None else number(t)] for q, t in quantiles),
            left=0,
        ),
        table(
            [name.replace("_", " ") for name in _CURVES],
            ([number(at[name]) for name in _CURVES] for at in record["at"]),
            left=0,
        ),
    )
