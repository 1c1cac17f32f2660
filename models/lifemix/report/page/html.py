"""A fit as HTML: one self-contained page to hand on, and a short form for notebooks."""

from __future__ import annotations

import base64
from functools import cache
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from lifemix.model.matching import unit_notes
from lifemix.report.page import details
from lifemix.report.page.findings import Findings
from lifemix.report.page.verdict import subpopulation
from lifemix.report.plots import files, plot_ecdf
from lifemix.results.result import Result

if TYPE_CHECKING:
    from jinja2 import Environment

    from lifemix.results.compare import Comparison

_MOST_RIVALS = 4  # in one plot
_WARNING_TITLES = {
    "not_converged": "The computation did not settle",
    "divergences": "The sampler had trouble",
    "multimodal": "The data have more than one explanation",
    "weakly_identified": "The data say little about part of the model",
    "prior_sensitive": "The result depends on the priors",
    "mle_at_boundary": "The likelihood has no proper maximum",
    "infinite_expectation": "An average does not exist",
    "undefined_loss": "A loss does not apply",
    "approximation_unreliable": "The approximation fails here",
    "poor_fit": "The model does not describe the data",
    "tied_times": "Many times are tied",
}


def render_report(result: Result, comparison: Comparison | None = None) -> str:
    """The whole page. `comparison` sets the fitted model beside its rivals."""
    found = Findings(result)
    answers = (subpopulation(found, comparison), found.reliability(), found.forecast())
    return _render(
        "report.html",
        result,
        title=PurePath(result.data.source).name or result.data.source,
        findings=[finding for finding in (*answers, found.burn_in()) if finding],
        basis=found.basis,
        data_facts=details.data_facts(result),
        images=_images(result, comparison),
        recipe=result.command or python_call(result),
        versions=", ".join(f"{name} {version}" for name, version in result.versions.items()),
    )


def render_summary(result: Result) -> str:
    """Warnings and tables, in the notebook's own style. It computes nothing."""
    return _render("summary.html", result)


def python_call(result: Result) -> str:
    """The call that repeats a fit made in Python, given its data."""
    options, usual = result.options, type(result.options)()
    changed = [
        f", {name}={value!r}"
        for name in ("losses", "intervals", "level", "draws", "bootstrap", "ks_bootstrap")
        if (value := getattr(options, name)) != getattr(usual, name)
    ]
    given = {name: prior for name, prior in result.model.priors.items() if not prior.is_default}
    model = result.model.without_priors().replace(priors=given)
    return (
        "import lifemix as lm\n\n"
        f"# data: {result.data.source}, as described under “What was read”\n"
        f"model = lm.{model!r}\n"
        f"fit = lm.fit(data, model, {result.method!r}, seed={options.seed}{''.join(changed)})"
    )


def _render(template: str, result: Result, **context: Any) -> str:
    page = _environment().get_template(template)
    return page.render(
        result=result,
        method=details.METHOD_NAMES.get(result.method, result.method),
        parameters=details.parameter_table(result),
        modes=details.mode_table(result),
        losses=details.loss_table(result),
        priors=details.prior_table(result),
        sampler=details.sampler_table(result),
        measures=details.fit_table(result),
        notes=list(dict.fromkeys([*result.inference.notes, *unit_notes(result.model)])),
        **context,
    ).lstrip()


def _images(result: Result, comparison: Comparison | None) -> dict[str, str | None]:
    drawings = files.drawings(result)
    rivals = [score.result for score in comparison.scores if score.result] if comparison else []
    if len(rivals) > 1:
        drawings["rivals"] = lambda figure: plot_ecdf(rivals[:_MOST_RIVALS], figure.add_subplot())
    images: dict[str, str | None] = dict.fromkeys(("posterior", "trace", "rivals"))
    for name, draw in drawings.items():
        is_dense = name == "trace"  # too many points for a vector image
        content = base64.b64encode(files.render(draw, "png" if is_dense else "svg")).decode()
        images[name] = f"data:image/{'png' if is_dense else 'svg+xml'};base64,{content}"
    return images


@cache
def _environment() -> Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lifemix.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.globals["warning_titles"] = _WARNING_TITLES
    return environment
