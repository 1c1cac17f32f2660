"""A fit as text: what was read, what was assumed, and the estimates."""

from collections.abc import Iterator, Mapping
from typing import Any

from lifemix.inference.contract import Summary
from lifemix.model.effects import is_life
from lifemix.model.spec import Model
from lifemix.report import estimates
from lifemix.report.numbers import decimals
from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.layout import blocks, labelled, lines, number, paragraph, table
from lifemix.report.wording import reference_sentence, separate_modes, use_sentence
from lifemix.results.result import Result
from lifemix.words import level_text, series

_INTERVAL_MEANINGS = {
    "hdi": "highest posterior density (HPD)",
    "eti": "equal-tailed",
    "wald": "normal approximation",
    "profile": "profile likelihood",
    "boot_p": "bootstrap percentiles",
    "boot_t": "studentised bootstrap",
}
_MOST_LOTS = 12  # rows; more would push the estimates off the screen
_WARNINGS_ABOUT_THE_MODEL = (
    "poor_fit",
    "wrong_structure",
    "weakly_identified",
    "multimodal",
    "mle_at_boundary",
    "not_converged",
)


def model_text(model: Model, with_priors: bool, assumption: str | None = None) -> str:
    """The lines that give a model, its effects, its fixed values and optionally its priors."""
    name = f"{model.name}: " if model.name else ""
    shared = f", with {', '.join(model.all_shared)} shared" if model.all_shared else ""
    priors = [
        f"{parameter} ~ {estimates.prior_words(prior)}{' (default)' * prior.is_default}"
        for parameter, prior in estimates.priors_of(model).items()
    ]
    fixed = [f"{parameter}={value:.12g}" for parameter, value in model.fixed.items()]
    return lines(
        labelled("Model", f"{name}{model}{shared}", assumption),
        labelled("Effects", *model.effects.texts, reference_sentence(model)),
        labelled("Fixed", ", ".join(fixed)),
        labelled("Priors", *priors) if with_priors else None,
    )


def fit_text(result: Result) -> str:
    """What `lifemix fit` prints, without the warnings."""
    sampler = result.inference.sampler
    drawn = f" (draws by {sampler})" if sampler and sampler != result.method else ""
    method = f"{result.method}{drawn}, seed {result.options.seed}"
    setting = lines(
        data_text(result.data),
        model_text(result.model, result.is_bayesian, result.assumption),
        labelled("Given", use_sentence(result)),
        _choice(result.ranking),
        labelled("Method", method, *result.inference.notes),
    )
    if not result.data.failed:
        from lifemix.interpretation.verdicts import rests_on_default_priors
        from lifemix.report.page.no_failures import NO_ESTIMATES, classical_finding

        bound = classical_finding(result).answer.replace("\N{NO-BREAK SPACE}", " ")
        if rests_on_default_priors(result):
            return blocks(setting, labelled("Result", bound, NO_ESTIMATES))
        setting = blocks(setting, labelled("Result", bound))
    return blocks(
        setting,
        _estimates(result),
        _meanings(result),
        *_lots(result),
        _losses(result),
        _modes(list(separate_modes(result).values())),
        lines(_chains(result.parameters), _fit_measures(result)),
    )


def model_hint(result: Result, is_default: bool) -> str:
    """A hint to try `--model auto`, if the model is the default or a warning questions it."""
    is_doubted = any(caveat.code in _WARNINGS_ABOUT_THE_MODEL for caveat in result.warnings)
    if result.ranking or not result.data.failed or not (is_default or is_doubted):
        return ""
    why = "is only the default" if is_default else "may not suit these data"
    return labelled(
        "Hint",
        f"{result.model} {why}. --model auto compares models and fits the simplest adequate one.",
    )


def _choice(ranking: Mapping[str, Any] | None) -> str | None:
    """Why `--model auto` chose this model, and which others were adequate."""
    if not ranking:
        return None
    adequate = [score["model"] for score in ranking["models"] if score["adequate"]]
    others = [model for model in adequate if model != ranking["recommended"]]
    return labelled(
        "Choice", ranking["finding"], f"Also adequate: {series(others)}." if others else None
    )


def _estimates(result: Result) -> str:
    """The table of estimates and intervals, with its footnotes."""
    summaries, misleading = estimates.summaries_of(result), estimates.misleading_means(result)
    least = 4 if any(summary.r_hat is not None for summary in summaries.values()) else 5
    found = (kind for each in summaries.values() for kind, ends in each.intervals.items() if ends)
    kinds = sorted(dict.fromkeys(found), key=lambda kind: kind != "eti")  # eti goes with the median
    by_median = estimates.leads_with_median(result)

    def arranged(median: str, moments: list[str], ends: list[str]) -> list[str]:
        return [median, *ends[:2], *moments, *ends[2:]] if by_median else [*moments, *ends]

    def row(name: str, summary: Summary) -> list[str]:
        write, intervals = estimates.row_format(result, name, number, least)
        ends = [write(end) for kind in kinds for end in intervals.get(kind) or (None, None)]
        mark = "*" if name in misleading else " " * bool(misleading)
        moments = [write(summary.estimate) + mark, number(summary.sd, least)]
        return [name, *arranged(write(summary.median), moments, ends)]

    header = arranged(
        "median",
        ["mean", "sd"] if result.is_bayesian else ["estimate", "std err"],
        [f"{kind}\n{end}" for kind in kinds for end in ("low", "high")],
    )
    meanings = "; ".join(f"{kind}: {_INTERVAL_MEANINGS.get(kind, kind)}" for kind in kinds)
    note = estimates.mean_note(misleading)
    return lines(
        table(["parameter", *header], (row(*item) for item in summaries.items())),
        paragraph(f"{level_text(result.options.level)} intervals. {meanings}.") if kinds else None,
        paragraph(note, rest="  ") if note else None,
    )


def _meanings(result: Result) -> str:
    """A line for each coefficient of the effects that says what it means."""
    named = result.model.effects.parameters
    shown = [name for name in estimates.summaries_of(result) if name in named]
    texts = [f"{name}: {named[name].meaning}." for name in shown]
    targets = set(result.model.effects.targets) - set(result.model.weights)
    if len({is_life(target) for target in targets}) > 1:
        texts.append(
            "The shape has effects too, so an effect on life compares scales only. To compare B10 "
            "or median lives, use lifemix predict with --b-life, --given and --against."
        )
    return lines(*(paragraph(text, rest="  ") for text in texts))


def _lots(result: Result) -> Iterator[str]:
    """A table for each random effect: each lot's factor against the average, lowest first."""
    if not result.model.effects.has_lots:
        return
    from lifemix.interpretation.contrasts import lot_spreads

    for lots in lot_spreads(result):
        rows = [[name, *(number(x, 3) for x in factor)] for name, factor in lots.in_order]
        odds, note = "odds of " * (lots.target in result.model.weights), None
        header = [lots.column, f"{odds}{lots.target} against the average", "low", "high"]
        if len(rows) > _MOST_LOTS:
            note = paragraph(f"The lowest and highest of {len(rows)}. --json has them all.")
            rows[_MOST_LOTS // 2 : -_MOST_LOTS // 2] = [["...", "", "", ""]]
        yield lines(table(header, rows), note)


def _chains(summaries: Mapping[str, Summary]) -> str | None:
    """The worst R-hat and effective sample size, each with the name of its parameter."""
    r_hats = {name: each.r_hat for name, each in summaries.items() if each.r_hat is not None}
    sizes = {name: each.ess_bulk for name, each in summaries.items() if each.ess_bulk is not None}
    if not (r_hats and sizes):
        return None
    worst, fewest = max(r_hats, key=r_hats.__getitem__), min(sizes, key=sizes.__getitem__)
    return labelled(
        "Chains",
        f"largest R-hat {decimals(r_hats[worst], 3)} ({worst}), "
        f"smallest bulk ESS {decimals(sizes[fewest], 0)} ({fewest})",
    )


def _losses(result: Result) -> str | None:
    rows = estimates.loss_rows(result, number)
    return table(["parameter", "loss", "estimate", "risk"], rows, left=2) if rows else None


def _modes(modes: list[Mapping[str, Any]]) -> str | None:
    """The table of the posterior modes, with each one's probability and estimates."""
    if not modes:
        return None
    rows = [["probability", *(number(mode["mass"], 3) for mode in modes)]]
    for name in modes[0]["estimates"]:
        rows.append([name, *(number(mode["estimates"][name], 4) for mode in modes)])
    return table(["posterior", *(f"mode {i + 1}" for i in range(len(modes)))], rows)


def _fit_measures(result: Result) -> str:
    """The measures of fit, such as AIC and the Kolmogorov–Smirnov distance."""
    scores = [f"{name} {value:.4f}" for name, value in estimates.fit_scores(result).items()]
    ks = result.ks or {}
    distance = None
    if ks.get("distance") is not None:
        distance = f"KS distance {ks['distance']:.4f}"
        if ks.get("p_value") is not None:
            distance += f", bootstrap p-value {number(ks['p_value'], 3)}"
    return labelled("Fit", ", ".join(scores), distance)
