"""Check the options of a call. The command makes the same calls, so it refuses the same things."""

import secrets
from collections.abc import Iterable, Mapping
from typing import Any

from lifemix.errors import InputError, unknown_name
from lifemix.inference.contract import MAX_BOOTSTRAP, MAX_SEED, Options, Progress, silent
from lifemix.inference.methods import MLE_INTERVALS, POSTERIOR_INTERVALS, SAMPLERS
from lifemix.inference.own_loss import Loss
from lifemix.validation import interval_level, whole_number

MAX_DRAWS, MAX_CHAINS = 100_000, 64  # more is surely a typo, and would fill the memory
ENGINES = ("compiled", "pymc")

Names = str | Iterable[str] | None
Losses = str | Loss | Iterable[str | Loss] | None


def choose_seed(seed: int | None) -> int:
    """The seed given, or a new one that is short enough to type back."""
    return secrets.randbelow(10**6) if seed is None else whole_number(seed, "--seed", 0, MAX_SEED)


def as_list(given: object) -> list[Any]:
    """The items of an argument that may be None, one item, or several."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def names(given: Names, option: str) -> tuple[str, ...]:
    """An argument of one text or several, as a tuple without repeats."""
    texts = as_list(given)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{option} takes text, or a list of texts, not {given!r}.")
    return tuple(dict.fromkeys(texts))


def _read_intervals(intervals: Names, method: str | None) -> tuple[str, ...]:
    """The kinds of MLE interval asked for. Those that `method` cannot give are refused."""
    typed = [part for each in names(intervals, "--interval") for part in each.split(",")]
    kinds = tuple(dict.fromkeys(kind.strip().lower().replace("-", "_") for kind in typed))
    for kind in kinds:
        if kind not in MLE_INTERVALS + POSTERIOR_INTERVALS:
            raise unknown_name("interval", kind, MLE_INTERVALS)
        if kind in MLE_INTERVALS and method not in (None, "mle"):
            raise InputError(
                f"The interval {kind} belongs to maximum likelihood. Add --method mle, or leave "
                f"out --interval: {method} gives its own intervals."
            )
        if kind in POSTERIOR_INTERVALS and method == "mle":
            raise InputError(
                f"The interval {kind} needs a posterior, and mle has none. Use --method nuts, or "
                f"choose from: {', '.join(MLE_INTERVALS)}."
            )
    return tuple(kind for kind in kinds if kind in MLE_INTERVALS)


def _read_losses(losses: Losses, method: str | None) -> tuple[tuple[str, ...], tuple[Loss, ...]]:
    """The name of each loss, and the user's own `Loss` objects among them."""
    if losses is None or (isinstance(losses, tuple | list) and not losses):
        return (), ()
    from lifemix.inference.summaries.losses import read_losses

    return read_losses(losses, [method] if method else [])


def _read_quantities(quantities: Names) -> tuple[str, ...]:
    typed = names(quantities, "--quantity")
    for text in typed:
        from lifemix.inference.quantities import parse_quantity

        parse_quantity(text)
    return typed


def _read_acceptance(share: float | None, method: str | None) -> float | None:
    if share is not None and method not in (None, "nuts"):
        raise InputError(f"--target-accept tunes nuts. Leave it out for {method}.")
    return None if share is None else interval_level(share, "--target-accept")


def read_options(
    method: str | None = None,
    *,
    losses: Losses = (),
    intervals: Names = (),
    level: float = 0.95,
    seed: int | None = None,
    draws: int | None = None,
    bootstrap: int = 1000,
    ks_bootstrap: bool = False,
    quantities: Names = (),
    given: Mapping[str, Any] | None = None,
    engine: str = "compiled",
    chains: int | None = None,
    target_accept: float | None = None,
    resampling: bool = True,
    progress: Progress | None = None,
) -> Options:
    """Checked options for `method`, or for a call that runs several methods."""
    typed, engine = str(engine), str(engine).strip().lower()
    if engine not in ENGINES:
        raise unknown_name("engine", typed, ENGINES)
    for_chains = {"--draws": draws, "--chains": chains, "--engine pymc": engine == "pymc" or None}
    for_chains["--no-resampling"] = not resampling or None
    for option, value in for_chains.items():
        if value is not None and method not in (None, *SAMPLERS):
            raise InputError(f"{option} is for {' and '.join(SAMPLERS)}; {method} runs no chains.")
    if progress is not None and not callable(progress):
        raise InputError("`progress` is a function of (text, share done), such as print.")
    loss_names, own_losses = _read_losses(losses, method)
    return Options(
        level=interval_level(level, "--level"),
        losses=loss_names,
        own_losses=own_losses,
        intervals=_read_intervals(intervals, method),
        seed=choose_seed(seed),
        draws=None if draws is None else whole_number(draws, "--draws", 100, MAX_DRAWS),
        bootstrap=whole_number(bootstrap, "--bootstrap", 50, MAX_BOOTSTRAP),
        ks_bootstrap=bool(ks_bootstrap),
        quantities=_read_quantities(quantities),
        given=given or None,
        engine=engine,
        chains=None if chains is None else whole_number(chains, "--chains", 1, MAX_CHAINS),
        target_accept=_read_acceptance(target_accept, method),
        resampling=bool(resampling),
        progress=progress or silent,
    )
