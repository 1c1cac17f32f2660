"""A fit as HTML: one self-contained page to hand on, and a short form for notebooks."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

from lifemix.background import in_background, on_every_core
from lifemix.errors import Caveat
from lifemix.model.matching import unit_notes
from lifemix.report.conditions import reference_sentence, use_sentence
from lifemix.report.estimates import method_words
from lifemix.report.page import details
from lifemix.report.page.drivers import drivers
from lifemix.report.page.finding import Finding, voiding_warnings
from lifemix.report.page.findings import Answer, Findings
from lifemix.report.page.verdict import better_model, subpopulation
from lifemix.report.plots import files, plot_ecdf, plot_returns
from lifemix.report.plots.papers import paper_for
from lifemix.results.result import Result

if TYPE_CHECKING:
    from jinja2 import Environment

    from lifemix.comparison import Ranking

_Figures = Mapping[str, Mapping[str, bytes]]  # by name, and then by format
_DENSE = ("trace",)  # too many points for a vector image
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
    "coarse_times": "The times are coarsely rounded",
    "unused_column": "A column that was left out may matter",
    "wrong_structure": "The failure modes may be joined the wrong way",
    "bootstrap_unreliable": "The bootstrap fails here",
    "other_posterior": "The draws are not of this model",
    "nonregular": "The usual standard errors do not hold",
    "family_unchecked": "Your family could not be checked",
    "worse_model": "Another model predicts clearly better",
}


class _Words(NamedTuple):
    findings: list[Finding]
    basis: str
    better_model: str | None
    returns: Answer | None


def render_report(result: Result, comparison: Ranking | None = None) -> str:
    """The whole page. `comparison` gives the rivals of a fit that `auto` did not choose."""
    return _page(result, *_contents(result, comparison, with_files=False))


def report_files(result: Result, comparison: Ranking | None = None) -> dict[str, str | bytes]:
    """report.html and the PNG files beside it, with each figure drawn once."""
    words, figures = _contents(result, comparison, with_files=True)
    pictures = {f"{name}.png": each["png"] for name, each in figures.items() if name != "rivals"}
    return {"report.html": _page(result, words, figures), **pictures}


def _words(result: Result, comparison: Ranking | None) -> _Words:
    found = Findings(result)
    ranking = comparison.to_dict() if comparison else result.ranking
    answers = [subpopulation(found, ranking), found.reliability(), found.forecast()]
    if result.model.effects:  # then these are the questions that the test was run for
        answers = [drivers(result), answers[1], answers[0], answers[2]]
    findings = [finding for finding in (*answers, found.burn_in()) if finding]
    return _Words(findings, found.basis, better_model(result, ranking), found.returns)


def _page(result: Result, words: _Words, figures: _Figures) -> str:
    voiding = voiding_warnings(result)
    others = [caveat for caveat in result.warnings if caveat not in voiding]
    if better := words.better_model:
        message = (
            f"This report uses {result.model.formula}, which predicts these data clearly worse "
            f"than {better}. Fit that, or use --model auto, before you act on it."
        )
        voiding.append(Caveat("worse_model", message))
    return _render(
        "report.html",
        result,
        title=PurePath(result.data.source).name or result.data.source,
        voiding=voiding,
        other_warnings=others,
        findings=words.findings,
        basis=words.basis,
        data_facts=details.data_facts(result),
        images={name: _embedded(each) for name, each in figures.items()},
        paper=paper_for(result).name,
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
    page = _environment().get_template(template)
    return page.render(
        result=result,
        method=method_words(result),
        conditions=list(filter(None, [reference_sentence(result.model), use_sentence(result)])),
        parameters=details.parameter_table(result),
        modes=details.mode_table(result),
        losses=details.loss_table(result),
        priors=details.prior_table(result),
        sampler=details.sampler_table(result),
        measures=details.fit_table(result),
        notes=list(dict.fromkeys([*result.inference.notes, *unit_notes(result.model)])),
        **context,
    ).lstrip()


def _contents(
    result: Result, comparison: Ranking | None, with_files: bool
) -> tuple[_Words, _Figures]:
    def rendered(name: str, draw: files.Drawing) -> dict[str, bytes]:
        kinds = ["svg", "png"] if with_files and name != "rivals" else ["svg"]
        return files.render_as(draw, ["png"] if name in _DENSE else kinds)

    drawings = files.drawings(result)
    rivals = [result, *result.alternatives]
    if comparison:
        rivals = [score.posterior for score in comparison.scores if score.posterior]
    if len(rivals) > 1 and not any(each.model.effects for each in rivals):
        drawings["rivals"] = files.on_one_axis(plot_ecdf, rivals[:_MOST_RIVALS])
    with in_background(partial(_words, result, comparison)) as collect:
        files.import_matplotlib()
        jobs = [partial(rendered, name, draw) for name, draw in drawings.items()]
        figures = dict(zip(drawings, on_every_core(jobs, is_thread_safe=False), strict=True))
        words = collect()
    if words.returns:
        figures["returns"] = rendered("returns", files.on_one_axis(plot_returns, words.returns))
    return words, figures


def _embedded(figure: Mapping[str, bytes]) -> str:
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
    environment.globals["warning_titles"] = _WARNING_TITLES
    return environment
