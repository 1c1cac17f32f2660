"""A fit as HTML: one self-contained page to hand on, and a short form for notebooks."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from lifemix.background import in_background, on_every_core
from lifemix.caveats import kind_of
from lifemix.caveats.worse_model import WorseModel
from lifemix.interpretation.group_rates import reported_groupings
from lifemix.interpretation.verdicts import Record, better_model, rests_on_default_priors
from lifemix.model.matching import unit_notes
from lifemix.prediction import Prediction
from lifemix.report.answers import findings as answer_findings
from lifemix.report.estimates import leads_with_median, method_words
from lifemix.report.measure import LIFE, measure_of
from lifemix.report.page import details
from lifemix.report.page.effects import effects_finding
from lifemix.report.page.finding import Finding, general_warnings
from lifemix.report.page.findings import Findings
from lifemix.report.page.groups import groups_finding
from lifemix.report.page.no_failures import NO_ESTIMATES, classical_finding
from lifemix.report.page.phrases import Phrases
from lifemix.report.page.subpopulation import subpopulation
from lifemix.report.plots import files, plot_ecdf
from lifemix.report.plots.papers import paper_for
from lifemix.report.wording import reference_sentence, use_sentence
from lifemix.results.result import Result

if TYPE_CHECKING:
    from jinja2 import Environment

    from lifemix.comparison import Ranking

# A trace has too many points for a vector image, and the candidates get no file of their own.
_OWN_FORMATS = {"trace": ["png"], "candidates": ["svg"]}
_MOST_CANDIDATES = 4  # that one plot can tell apart


def render_report(
    result: Result, comparison: Ranking | None = None, answers: Prediction | None = None
) -> str:
    """The report as one HTML page.

    `comparison` ranks the fit against other models, if `auto` did not choose it. `answers` is a
    prediction, whose questions then come first.
    """
    return _report(result, comparison, answers, ["svg"])[0]


def report_files(
    result: Result, comparison: Ranking | None = None, answers: Prediction | None = None
) -> dict[str, str | bytes]:
    """report.html and the PNG files beside it, with each figure drawn once."""
    page, figures = _report(result, comparison, answers, ["svg", "png"])
    pictures = {f"{name}.png": each["png"] for name, each in figures.items() if "png" in each}
    return {"report.html": page, **pictures}


def _report(
    result: Result, comparison: Ranking | None, answers: Prediction | None, formats: list[str]
) -> tuple[str, dict[str, dict[str, bytes]]]:
    """The page, and its figures by name and then by format."""

    def rendered(name: str, draw: files.Drawing) -> dict[str, bytes]:
        return files.render_as(draw, _OWN_FORMATS.get(name, formats))

    drawings = _drawings(result, comparison, answers)
    ranking = comparison.to_dict() if comparison else result.ranking
    with in_background(partial(_findings, result, ranking, set(answers or ()))) as collect:
        files.import_matplotlib()
        jobs = [partial(rendered, name, draw) for name, draw in drawings.items()]
        figures = dict(zip(drawings, on_every_core(jobs, is_thread_safe=False), strict=True))
        findings, forecast = collect()
    for name, draw in files.answer_drawings(forecast).items():
        figures[name] = rendered(name, draw)
    # Without failures, the classical bound leads, and no warning puts it in doubt.
    general = [] if rests_on_default_priors(result) else general_warnings(result)
    others = [caveat for caveat in result.warnings if caveat not in general]
    if better := better_model(result, ranking):
        general.append(WorseModel(result.model.formula, better).caveat())
    page = _render(
        "report.html",
        result,
        title=PurePath(result.data.source).name or result.data.source,
        general_warnings=general,
        other_warnings=others,
        asked=answer_findings(answers) if answers else [],
        findings=findings,
        data_facts=details.data_facts(result),
        images={name: _embedded(each) for name, each in figures.items()},
        is_life=measure_of(result) is LIFE,
        leads_with_median=leads_with_median(result),
        resampled=details.before_resampling(result),
        paper=paper_for(result).name,
        recipe=result.command or python_call(result),
        versions=", ".join(f"{name} {version}" for name, version in result.versions.items()),
    )
    return page, figures


def _drawings(
    result: Result, comparison: Ranking | None, answers: Prediction | None
) -> dict[str, files.Drawing]:
    """The functions that draw the page's figures, by name."""
    drawings = {} if rests_on_default_priors(result) else files.drawings(result)
    drawings |= files.answer_drawings(answers or {})
    candidates = [result, *result.alternatives]
    if comparison:
        candidates = [score.posterior for score in comparison.scores if score.posterior]
    if len(candidates) > 1 and not any(each.model.effects for each in candidates):
        drawings["candidates"] = files.on_one_axis(plot_ecdf, candidates[:_MOST_CANDIDATES])
    return drawings


def _findings(
    result: Result, ranking: Record | None, asked: set[str]
) -> tuple[list[Finding], Record]:
    """The standard findings, less those in `asked`, and the forecast of returns to plot."""
    if rests_on_default_priors(result):
        return [classical_finding(result)], {}
    words = Phrases(result)
    usual, is_life = Findings(words), words.measure is LIFE
    has_forecast = is_life and not asked & {"returns", "failures_within"}
    forecast = usual.forecast() if has_forecast else None
    groupings = reported_groupings(result)
    groups, effects = map(groups_finding, groupings), effects_finding(words)
    structure = subpopulation(words, ranking, any(each.unusual for each in groupings))
    # The questions that such data are collected for come first.
    if not result.data.failed:
        found = [classical_finding(result), usual.distribution(), forecast]
    elif result.data.warranty:
        found = [*groups, forecast, effects, structure, usual.distribution()]
    elif result.model.effects or not is_life:
        found = [*groups, effects, usual.distribution(), structure, forecast]
    else:
        found = [*groups, structure, usual.distribution(), forecast]
    found.append(usual.burn_in() if is_life and "burn_in" not in asked else None)
    return list(filter(None, found)), dict((has_forecast and usual.returns) or {})


def render_summary(result: Result) -> str:
    """A fit's warnings and tables as HTML for a notebook, with no style sheet of its own."""
    classical = None if result.data.failed else classical_finding(result)
    return _render("summary.html", result, classical=classical)


def python_call(result: Result) -> str:
    """The call that repeats a fit made in Python, given its data."""
    options, usual = result.options, type(result.options)()
    changed = [
        f", {each.name}={value!r}"
        for each in fields(options)
        if each.repr and each.name != "seed"
        if (value := getattr(options, each.name)) != getattr(usual, each.name)
    ]
    given = {name: prior for name, prior in result.model.priors.items() if not prior.is_default}
    model = result.model.without_priors().replace(priors=given)
    return (
        "import lifemix as lm\n\n"
        f"# data: {result.data.source}, as described under “What was read”\n"
        f"model = lm.{model!r}{'  # chosen by auto' * bool(result.ranking)}\n"
        f"fit = lm.fit(data, model, {result.method!r}, seed={options.seed}{''.join(changed)})"
    )


def _render(template: str, result: Result, **context: Any) -> str:
    """Fill in a template, with the tables that the report and the notebook summary share."""
    page, is_hidden = _environment().get_template(template), rests_on_default_priors(result)
    return page.render(
        result=result,
        measure=measure_of(result),
        counts=details.counts(result),
        method=method_words(result),
        conditions=list(filter(None, [reference_sentence(result.model), use_sentence(result)])),
        no_estimates=NO_ESTIMATES if is_hidden else None,
        parameters=None if is_hidden else details.parameter_table(result),
        modes=details.mode_table(result),
        losses=None if is_hidden else details.loss_table(result),
        priors=details.prior_table(result),
        sampler=None if is_hidden else details.sampler_table(result),
        measures=None if is_hidden else details.fit_table(result),
        notes=list(dict.fromkeys([*result.inference.notes, *unit_notes(result.model)])),
        **context,
    ).lstrip()


def _embedded(figure: Mapping[str, bytes]) -> str:
    """A figure as a data URL, in SVG if it has that format."""
    kind, content = ("svg+xml", figure["svg"]) if "svg" in figure else ("png", figure["png"])
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


@cache
def _environment() -> Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lifemix.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.globals["kind_of"] = kind_of
    return environment
