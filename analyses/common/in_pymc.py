"""Sample the plain PyMC model on a paper's page, and hold it to lifemix's own sampler."""

from __future__ import annotations

import math
import re
from typing import Any

import lifemix as lm
from analyses.common.page import REPOSITORY, Page

_CODE = re.compile(r"^## In PyMC\n.*?^```python\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_FURTHEST = 4.0  # combined Monte Carlo errors
_MIXED = 1.02  # R-hat
STEPS = {
    "NUTS": "pm.sample({draws}, chains=4, target_accept=0.9, random_seed=1)",
    "Metropolis": "pm.sample(10 * {draws}, chains=4, step=pm.Metropolis(), random_seed=1)",
}


def pasted(name: str) -> dict[str, Any]:
    """What a reader has after pasting the page's code: `data` and `model`, among other names."""
    text = (REPOSITORY / "docs" / "papers" / f"{name}.md").read_text(encoding="utf-8")
    names: dict[str, Any] = {}
    exec(_CODE.findall(text)[0], names)
    return names


def sample(page: Page, ours: lm.Model, *steps: str, when_quick: bool = False) -> None:
    """PyMC spends half a minute compiling each model, so quick mode samples only one."""
    if page.quick and not when_quick:
        return
    import arviz as az

    from lifemix.inference.sampling.pymc_chains import quietly

    names, draws = pasted(page.name), 500 if page.quick else 1000
    fit = lm.fit(names["data"], ours, seed=1, draws=4 * draws)
    for step in steps or ("NUTS",):
        call = STEPS[step].format(draws=draws)
        with names["model"], quietly():
            idata = eval(f"{call[:-1]}, cores=1, progressbar=False)", names)
        code = f"import arviz as az\n\nwith model:\n    idata = {call}\naz.summary(idata)"
        page.text("pymc", f"```py\n{code}\n```")
        _compare(page, step, az.summary(idata, round_to="none"), fit)
        if step == "NUTS":
            lost = int(idata.sample_stats["diverging"].sum())
            page.text("pymc", f"Divergences: {lost:,} in {4 * draws:,} draws.")


def _compare(page: Page, step: str, summary: Any, fit: lm.Fit) -> None:
    body = []
    for name in fit.model.free:
        theirs, ours = summary.loc[name], fit.parameters[name]
        gap = (theirs["mean"] - ours.estimate) / math.hypot(theirs["mcse_mean"], ours.mcse)
        page.confirm(abs(gap) < _FURTHEST, f"PyMC's {step} agrees with lifemix on {name}")
        page.confirm(theirs["r_hat"] < _MIXED, f"PyMC's {step} converges for {name}")
        checks = f"{theirs['r_hat']:.3f}", round(theirs["ess_bulk"])
        own = ours.estimate, ours.sd, f"{gap:.1f}"
        body.append([name, float(theirs["mean"]), float(theirs["sd"]), *checks, *own])
    header = [f"PyMC, {step}", "Mean", "sd", "R-hat", "ESS", "lifemix's mean", "Its sd", "Gap"]
    page.table("pymc", header, body)
