"""Run a paper's study, and judge its printed values by their Monte Carlo errors."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analyses.common.page import REPOSITORY, Page, write
from lifemix.engine.target import Target
from lifemix.inference.simulation import simulate_tests
from lifemix.model.spec import Model
from lifemix.report.plots import style
from lifemix.report.study.markdown import markdown
from lifemix.report.study.plots import draw_against_n
from lifemix.report.study.tables import arm_name, tables, with_error
from lifemix.rows.schemes import Scheme, parse_scheme
from lifemix.study import Study, read_study, run_study

PLACE = ["scheme", "truth", "prior", "method", "loss", "interval", "parameter"]
VERDICTS = ("agrees", "differs", "undecided")
_QUICK_DIVISOR = 100
_MARGIN = 10.0  # an axis reaches this factor beyond the central 96% of its values, at most
_ROUNDING = 3e-6  # the sd of rounding to five decimals


@dataclass(frozen=True, eq=False)
class Simulated:
    study: Study
    rows: pd.DataFrame  # results.csv, with "" for what does not apply
    unusable: pd.DataFrame


def study_of(page: Page) -> Study:
    return read_study(REPOSITORY / "analyses" / "studies" / f"{page.name}.toml")


def simulate(page: Page, study: Study | None = None, prefix: str = "") -> Simulated:
    """The paper's study file, or `study`. Unfinished work waits under runs/ to be resumed."""
    study = study or study_of(page)
    if page.quick:
        ends = (study.arms[0].cell, study.arms[-1].cell)
        arms = tuple(arm for arm in study.arms if arm.cell in ends)
        study = replace(study, arms=arms, reps=max(3, study.reps // _QUICK_DIVISOR))
    if not page.keep_studies:
        jobs = 1 if page.quick else page.jobs  # too little work to start workers for
        show = partial(_show, page.name)
        result = run_study(study, page.work / f"{prefix}study", jobs=jobs, progress=show)
        for name, text in result.files(digits=5).items():
            write(page.results / f"{prefix}{name}", text)
        write(page.results / f"{prefix}tables.md", markdown(tables(result.rows)))
    names = (f"{prefix}results.csv", f"{prefix}unusable.csv")
    return Simulated(study, *(_read(page.results / name) for name in names))


def committed(page: Page) -> pd.DataFrame:
    """The results of the whole study, whatever this run has simulated."""
    return _read(REPOSITORY / "analyses" / "results" / page.name / "results.csv")


def _show(name: str, text: str, fraction: float | None) -> None:
    if sys.stderr.isatty():
        print(f"\r{name}: {text}".ljust(79), end="\r" if fraction != 1 else "\n", file=sys.stderr)


def _read(path: Path, dtype: Any = None) -> pd.DataFrame:
    return pd.read_csv(path, dtype=dtype or dict.fromkeys(PLACE, str)).fillna(
        dict.fromkeys(PLACE, "")
    )


def choose(frame: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    for column, value in wanted.items():
        frame = frame[frame[column].isin([value] if isinstance(value, str) else value)]
    return frame


def printed(page: Page) -> pd.DataFrame:
    """The paper's simulation tables as text, with a column for each statistic."""
    return _read(REPOSITORY / "analyses" / "printed" / f"{page.name}.csv", dtype=str)


def judge(page: Page, found: Simulated, their_reps: int = 1000) -> pd.DataFrame:
    """Every printed value with `z`, its distance in combined standard errors, and a verdict.

    The paper's error is taken from our spread and its number of replications. Where outliers
    rule our mean, its error is too large and too unstable for agreement to mean anything.
    """
    wide = printed(page)
    wide["misprint"] = wide["misprint"].notna() if "misprint" in wide else False
    long = wide.melt(["table", *PLACE, "misprint"], var_name="statistic", value_name="text")
    both = long.dropna().merge(found.rows, on=[*PLACE, "statistic"])
    error = np.hypot(both["mcse"] * np.sqrt(1 + both["reps_used"] / their_reps), _ROUNDING)
    both["printed"] = both["text"].astype(float)
    both["z"] = (both["printed"] - both["value"]) / error
    medians = found.rows[found.rows["statistic"].str.startswith("median")]
    ruled = {tuple(row) for row in medians[[*PLACE, "statistic"]].to_numpy()}
    witness = {"risk": "median_risk", "length": "median_length", "coverage": ""}
    is_ruled = [
        (*place, witness.get(statistic, "median")) in ruled
        for *place, statistic in both[[*PLACE, "statistic"]].to_numpy()
    ]
    is_unsure = both["z"].isna() | np.array(is_ruled)
    both["verdict"] = np.select([both["z"].abs() > 3, is_unsure], VERDICTS[1:], VERDICTS[0])
    columns = ["table", *PLACE, "statistic", "text", "value", "z", "verdict"]
    shown = both[columns].round({"z": 1}).astype(object).where(both[columns].notna(), None)
    header = [*columns[:-4], "printed", "recomputed", "z", "verdict"]
    page.csv("comparison.csv", header, shown.itertuples(index=False))
    return both


def verdicts(page: Page, key: str, judged: pd.DataFrame, reproduced: bool) -> float:
    """Counts by estimator and statistic. Gives the share within three combined errors."""
    kept, body = judged[~judged["misprint"]], []
    for (*names, statistic), group in kept.groupby(["method", "prior", "interval", "statistic"]):
        counts = (int((group["verdict"] == verdict).sum()) for verdict in VERDICTS)
        body.append([", ".join(filter(None, names)), statistic, len(group), *counts])
    header = ["Estimator", "Statistic", "Printed", "Agree", "Differ", "Undecided"]
    page.table(key, header, body, left=2)
    share = float((kept["z"].abs() <= 3).mean())
    verdict = {True: "reproduced", False: "not reproduced"}
    page.confirm((share >= 0.97) == reproduced, f"the study is {verdict[reproduced]}", False)
    page.text(
        key,
        f"Verdict: **{verdict[share >= 0.97]}**. Of {len(kept):,} "
        f"printed values, {share:.1%} lie within three combined standard errors of ours.",
    )
    return share


def one_cell(page: Page, key: str, rows: pd.DataFrame, judged: pd.DataFrame, **wanted: Any) -> None:
    """Estimators down the side and parameters across, with the printed value where there is one."""
    marks = judged[[*PLACE, "statistic", "text", "verdict"]]
    rows = choose(rows, **wanted).merge(marks, how="left", on=[*PLACE, "statistic"])
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows.astype(object).where(rows.notna(), None).to_dict("records"):
        ours = with_error(row["value"], row["mcse"])
        ours = f"**{ours}**" if row["verdict"] == "differs" else ours
        line = lines.setdefault((arm_name(row), row["statistic"].replace("_", " ")), {})
        line[row["parameter"]] = f"{row['text']} / {ours}" if row["text"] else ours
    names = list(dict.fromkeys(rows["parameter"]))
    arms = list(dict.fromkeys(arm for arm, _ in lines))
    ordered = sorted(lines, key=lambda label: arms.index(label[0]))
    body = [[*label, *(lines[label].get(name, "") for name in names)] for label in ordered]
    page.text(key, f"`{wanted['scheme']}`: printed / recomputed (Monte Carlo error).")
    page.table(key, ["Estimator", "Statistic", *names], body, left=2)


def unusable(page: Page, key: str, found: Simulated) -> None:
    lost, body = found.unusable, []
    for (*names, cause), group in lost.groupby(["method", "prior", "cause"]):
        whole = (group["parameter"] == "").all()
        extent = "whole samples" if whole else ", ".join(sorted(set(group["parameter"]) - {""}))
        worst = group["count"].max() / found.study.reps
        body.append([", ".join(filter(None, names)), f"`{cause}`", extent, f"{worst:.1%}"])
    if body:
        page.table(
            key, ["Estimator", "Left out as", "Affects", "Most samples in one cell"], body, left=3
        )
    else:
        page.text(key, "Every replication was usable.")


def information_bounds(
    model: Model, truth: Mapping[str, float], scheme: Scheme, samples: int = 4000
) -> Mapping[str, float]:
    """The least variance of an unbiased estimator, from the scores of simulated samples."""
    theta = np.tile([truth[name] for name in model.free], (samples, 1))
    drawn = simulate_tests(model, theta, scheme, np.random.default_rng(0))
    target = Target(model.placed(drawn.data(0)), drawn)
    scores = target.log_likelihood(theta, 1, sample=np.arange(samples), natural=True).gradient
    return dict(zip(model.free, np.diag(np.linalg.inv(scores.T @ scores / samples)), strict=True))


def against_bound(page: Page, key: str, found: Simulated, judged: pd.DataFrame) -> pd.DataFrame:
    """The MLE's MSE over the Cramér–Rao variance. Gives the largest, `printed` and `value`."""
    bounds = {
        arm.scheme_text: information_bounds(arm.model, arm.truth, arm.scheme)
        for arm in found.study.arms
        if arm.method == "mle"
    }
    rows = choose(judged, method="mle", statistic="mse")
    least = [
        bounds[scheme][name] for scheme, name in zip(rows["scheme"], rows["parameter"], strict=True)
    ]
    ratios = rows[["printed", "value"]].div(least, axis=0).groupby(rows["parameter"], sort=False)
    body = [[name, *((each.min(), each.max()) for _, each in own.items())] for name, own in ratios]
    page.table(key, ["MSE ÷ Cramér–Rao variance, over the cells", "Printed", "Recomputed"], body)
    return ratios.max()


def plot_against_n(page: Page, key: str, rows: pd.DataFrame, description: str) -> None:
    records = rows.astype(object).where(rows.notna() & (rows != ""), None).to_dict("records")
    page.figure(key, description, lambda figure: draw_against_n(figure, records))


def plot_agreement(page: Page, key: str, judged: pd.DataFrame, statistics: Sequence[str]) -> None:
    def draw(figure: Any) -> None:
        figure.set_size_inches(4.6 * len(statistics), 4.4)
        for ax, statistic in zip(figure.subplots(1, len(statistics)), statistics, strict=True):
            _draw_agreement(
                ax, choose(judged, statistic=statistic).dropna(subset="value"), statistic
            )

    page.figure(key, "Printed against recomputed values", draw)


def _draw_agreement(ax: Any, rows: pd.DataFrame, statistic: str) -> None:
    values = rows[["value", "printed"]].to_numpy()
    low, high = np.quantile(values[values > 0], [0.02, 0.98])
    near = values[(values >= low / _MARGIN) & (values <= high * _MARGIN)]
    span, entries = (near.min(), near.max()), []
    is_off = ((values < span[0]) | (values > span[1])).any(axis=1)
    for number, name in enumerate(sorted(set(rows["parameter"]))):
        look = {"color": style.stroke(number)["color"], "marker": "os^vDPX"[number], "ls": ""}
        own = (rows["parameter"] == name).to_numpy()
        entries.append((ax.plot(*values[own & ~is_off].T, ms=3, alpha=0.6, **look)[0], name))
        ax.plot(*values[own & is_off].clip(*span).T, ms=6, mfc="none", **look)
    entries.append((ax.plot(span, span, color=style.INK, lw=0.8)[0], "equal"))
    note = f"Open marks: {is_off.sum()} off the axes, drawn at the edge" * bool(is_off.any())
    style.label_axes(ax, statistic.replace("mse", "MSE"), "Recomputed", "Printed", note)
    if span[1] > 8 * span[0]:
        ax.set(xscale="log", yscale="log")
    style.plain_ticks(ax.xaxis, 5)
    style.plain_ticks(ax.yaxis, 5)
    style.legend(ax, entries)


def sizes(frame: pd.DataFrame) -> pd.Series:
    return frame["scheme"].map(lambda text: parse_scheme(text).n)
