"""The report's tables for a statistician: data, parameters, priors and diagnostics."""

from dataclasses import dataclass

from lifemix.interpretation.figure_values import parameter_of
from lifemix.report import estimates
from lifemix.report.measure import LIFE, measure_of, with_unit
from lifemix.report.numbers import decimals, interval_text, number, percent
from lifemix.report.table import Table
from lifemix.report.wording import parameter_unit, separate_modes
from lifemix.results.result import Result
from lifemix.words import counted, level_text, series

_RESAMPLING_REASONS = {
    "modes": "several modes, between which a chain does not move",
    "r_hat": "a high R-hat",
    "low_ess": "a low effective sample size",
    "tied_times": "a component that collapsed onto a tied time",
    "label_switching": "label switching",
}
_KS_NAMES = {
    "distance": "KS distance: the largest gap between the fitted and observed curves",
    "p_value": "KS p-value, by bootstrap",
}


def counts(result: Result) -> str:
    """A one-line count of the data, which speaks of failures only if the values are lives."""
    data = result.data
    if measure_of(result) is LIFE:
        return data.describe()
    inexact = int(data.count[~data.is_exact].sum())
    censored = f", {inexact:,} of them censored" if inexact else ""
    return counted(data.units, "value") + censored + (f"; in {data.unit}" if data.unit else "")


def data_facts(result: Result) -> list[tuple[str, str]]:
    """The (label, text) pairs of the report's section on the data."""
    data = result.data
    times = data.last_seen
    facts = [
        ("Source", data.source),
        ("Counts", counts(result)),
        (f"{measure_of(result).axis}s", f"{times.min():,.8g} to {times.max():,.8g}"),
    ]
    if data.scheme:
        facts.append(("Censoring", str(data.scheme)))
    for j in (j + 1 for j in result.model.mortal if data.is_labelled):
        failed = data.count[(data.component == j) & ~data.is_censored].sum()
        facts.append((f"Label {j}", f"{data.label(j)}: {failed:,} failed"))
    return facts


def parameter_table(result: Result) -> Table:
    summaries, misleading = estimates.summaries_of(result), estimates.misleading_means(result)
    found = dict.fromkeys(kind for each in summaries.values() for kind in each.intervals)
    kinds = sorted(found, key=lambda kind: kind != "eti")
    by_median, names = estimates.leads_with_median(result), estimates.INTERVAL_NAMES

    def arranged(median: str, moments: list[str], ranges: list[str]) -> list[str]:
        return [median, *ranges, *moments] if by_median else [*moments, *ranges]

    header = arranged(
        "Median",
        ["Mean", "SD"] if result.is_bayesian else ["Estimate", "Std. error"],
        [f"{level_text(result.options.level)} {names.get(kind, kind)}" for kind in kinds],
    )
    rows = []
    for name, summary in summaries.items():
        write, intervals = estimates.row_format(result, name, number, 3 if summary.sd else 4)
        meaning = with_unit(parameter_of(result.model, name).meaning, parameter_unit(result, name))
        ranges = [interval_text(intervals.get(kind), write) for kind in kinds]
        moments = [write(summary.estimate) + "*" * (name in misleading), number(summary.sd)]
        rows.append([name, meaning, *arranged(write(summary.median), moments, ranges)])
    return Table(["Parameter", "Meaning", *header], rows, 2, note=estimates.mean_note(misleading))


def loss_table(result: Result) -> Table | None:
    rows = estimates.loss_rows(result, number)
    return Table(["Parameter", "Loss", "Estimate", "Posterior risk"], rows, 2) if rows else None


def mode_table(result: Result) -> Table | None:
    """The posterior modes side by side, if there are several."""
    modes = separate_modes(result)
    if not modes:
        return None
    rows = [["Probability", *(percent(mode["mass"]) for mode in modes.values())]]
    for name in next(iter(modes.values()))["estimates"]:
        rows.append([name, *(number(mode["estimates"][name], 4) for mode in modes.values())])
    return Table(["Parameter", *modes], rows)


def prior_table(result: Result) -> Table | None:
    model = result.model
    rows = [
        [name, estimates.prior_words(prior), "default" if prior.is_default else "given"]
        for name, prior in (estimates.priors_of(model).items() if result.is_bayesian else ())
    ]
    rows += [[name, f"{value:.12g}", "fixed"] for name, value in model.fixed.items()]
    return Table(["Parameter", "Prior or value", "Origin"], rows, words=3) if rows else None


def sampler_table(result: Result) -> Table | None:
    """The table of R-hat and effective sample sizes. Of the lots, it shows only the worst R-hat."""
    lots = [name for name in result.model.effects.lots if name in result.parameters]
    worst = max(lots, key=lambda name: result.parameters[name].r_hat or 0.0, default=None)
    rows = []
    for name, each in result.parameters.items():
        if each.r_hat is not None and (name not in lots or name == worst):
            sizes = decimals(each.ess_bulk), decimals(each.ess_tail)
            rows.append([name, decimals(each.r_hat, 3), *sizes, number(each.mcse, 2)])
    header = ["Parameter", "R-hat", "Bulk ESS", "Tail ESS", "Monte Carlo error"]
    return Table(header, rows) if rows else None


@dataclass(frozen=True)
class BeforeResampling:
    """A summary of the MCMC run that importance resampling replaced, and the reason."""

    sampler: str
    why: str
    table: Table


def before_resampling(result: Result) -> BeforeResampling | None:
    """The NUTS or Metropolis run that importance resampling replaced, if there was one."""
    mcmc, run = result.inference.mcmc, result.inference.figures.get("resampling")
    if not (mcmc and run):
        return None
    why = series(_RESAMPLING_REASONS.get(reason, reason) for reason in run["reasons"])
    figures = {
        "Modes": decimals(run["modes"]),
        "Chains": decimals(run["chains"]),
        "Draws in each": decimals(run["draws"]),
        "Divergences": decimals(run["divergences"]),
        "Largest R-hat": decimals(run["r_hat"], 3),
        "Smallest bulk ESS": decimals(run["ess_bulk"]),
    }
    name = estimates.sampler_name(mcmc.sampler)
    return BeforeResampling(name, why, Table(["Sampler", *figures], [[name, *figures.values()]]))


def fit_table(result: Result) -> Table | None:
    ks = result.ks or {}
    rows = [[name, decimals(value, 2)] for name, value in estimates.fit_scores(result).items()]
    rows += [[name, number(ks[key])] for key, name in _KS_NAMES.items() if ks.get(key) is not None]
    return Table(["Measure of fit", "Value"], rows) if rows else None
