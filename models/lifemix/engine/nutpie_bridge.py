"""Run nutpie's NUTS on a compiled target, with no Python between the two.

This calls nutpie's compiled core, as `nutpie.sample` does, because importing the package around
it takes several times as long as a whole fit.
"""

import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine import jit
from lifemix.engine.fallbacks import NoFastPathError
from lifemix.engine.nutpie_callbacks import copy_source, density_source
from lifemix.engine.target import Target
from lifemix.engine.threads import cores

# nutpie's names for what it records of each draw, and ArviZ's.
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def run_nuts(
    target: Target,
    centre: Floats,
    root: Floats,
    starts: Floats,
    draws: int,
    settings: Mapping[str, float],
    rng: np.random.Generator,
    waiting: Callable[[], None],
) -> tuple[Floats, dict[str, Any]]:
    """Run one chain from each start. Returns draws (chain, draw, coordinate) and statistics.

    The sampler moves in z, where a point is `centre + root @ z`. `settings` are nutpie's, and
    `waiting` is called now and then. Raises `NoFastPathError` without machine code or the core.
    """
    dim, terms = target.dim, target.terms("posterior", 1, False)
    if not all(isinstance(kernel, int) for kernel, _ in terms):
        raise NoFastPathError("nutpie's fast path needs machine code")
    held = [np.ascontiguousarray(a, dtype=float) for a in (centre, root, target.settings[0])]
    words: list[Any] = [array.ctypes.data for array in held]
    for kernel, rows in terms:
        words += [kernel, rows.table.ctypes.data, rows.table.shape[1], rows.offsets.ctypes.data]
    table = np.array(words, dtype=np.uint64)
    alive = (target, held, table)
    driver = jit.address_of(
        ("nuts", dim, len(terms)), lambda name: density_source(name, dim, len(terms))
    )
    copier = jit.address_of(("copy", dim), lambda name: copy_source(name, dim))

    def chain_from(z: Floats, chain_seed: int) -> Any:
        core, sizes = _core(), dict[str, int]()
        model = core.PyMcModel(
            core.LogpFunc(driver, table.ctypes.data, alive),
            core.ExpandFunc(dim, dim, copier, 0, alive),
            core.PyVariable.new_variables(["z"], ["float64"], [[dim]], sizes, {}),
            dim,
            sizes,
            {},
            # nutpie refuses a start at which any slope is exactly 0, and then asks for another.
            lambda retry: z + 1e-3 * np.random.default_rng(retry).standard_normal(dim),
            None,
        )
        return _launch(model, chain_seed, {**settings, "num_draws": draws, "num_chains": 1})

    seeds = rng.integers(2**62, size=len(starts)).tolist()
    origins = (starts - centre) @ np.linalg.inv(root).T
    queue = list(zip(origins, seeds, strict=True))
    running: list[Any] = []
    chains: list[tuple[Floats, dict[str, Any]]] = []
    try:
        while queue or running:
            with _using_the_core():
                while queue and len(running) < cores():
                    running.append(chain_from(*queue.pop(0)))
                try:
                    running[0].wait(0.2)
                except TimeoutError:
                    pass
                except RuntimeError as error:
                    if "initialization" not in str(error):
                        raise
                    running.pop(0)
                    chains.append(_stuck(origins[len(chains)], draws))
                else:
                    chains.append(_read(running.pop(0), dim, draws))
                    z, stats = chains[-1]
                    if len(z) != draws or _differs(target, centre + root @ z[-1], stats["lp"][-1]):
                        raise ValueError("its draws do not match its record of them")
            waiting()
    finally:
        for sampler in running:
            with suppress(Exception):
                sampler.abort()
    points = centre + np.stack([z for z, _ in chains]) @ root.T
    return points, {name: np.stack([stats[name] for _, stats in chains]) for name in chains[0][1]}


def _differs(target: Target, point: Floats, recorded: float) -> bool:
    """Whether the log posterior differs from nutpie's record by more than rounding can explain.

    On a very narrow peak, the last digit of a point can change it by hundreds.
    """
    near = point + np.array([[0], [-4], [4]]) * np.spacing(point)
    heights = target.log_posterior(near).value
    heights = heights[np.isfinite(heights)]  # one past an edge would excuse any difference
    if not heights.size:
        return True
    rounding = abs(heights - heights[0]).max() + 1e-6 * abs(heights[0])
    return not abs(heights[0] - recorded) <= 1 + rounding


@contextmanager
def _using_the_core() -> Iterator[None]:
    """Turn any failure of nutpie's private module into `NoFastPathError`."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is no `Exception`
        cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise NoFastPathError(f"nutpie's core did not work as lifemix expects ({cause})") from error


def _launch(model: Any, seed: int, chosen: dict[str, float]) -> Any:
    core = _core()
    settings = core.PyNutsSettings.Diag(seed)
    progress = [core.ProgressType.none()]
    if hasattr(settings, "update"):  # later releases, which also take a callback and its rate
        settings.update(chosen)
        progress += [None, 1000]
    else:
        for name, value in chosen.items():
            setattr(settings, name, value)
    return core.PySampler.from_pymc(settings, 1, model, *progress, core.PyStorage.arrow())


def _read(sampler: Any, dim: int, draws: int) -> tuple[Floats, dict[str, Any]]:
    (points,), (stats,) = sampler.take_results().get_arrow_trace()
    import arro3.core

    flat = arro3.core.list_flatten(points.column("z")).to_numpy()
    kept = {ours: np.array(stats.column(name).to_numpy()[-draws:]) for name, ours in _STATS.items()}
    return np.array(flat).reshape(-1, dim)[-draws:], kept


def _stuck(z: Floats, draws: int) -> tuple[Floats, dict[str, Any]]:
    """A chain that could not take one step, as on a very narrow peak: all its draws diverge."""
    stats = {name: np.zeros(draws) for name in _STATS.values()}
    return np.tile(z, (draws, 1)), stats | {"diverging": np.ones(draws, dtype=bool)}


@cache
def _core() -> Any:
    """nutpie's compiled module, loaded without importing the package around it."""
    name = "nutpie._lib"
    if name not in sys.modules:
        package = importlib.util.find_spec("nutpie")
        folders = package.submodule_search_locations if package else None
        spec = importlib.machinery.PathFinder.find_spec(name, folders)
        if spec is None or spec.loader is None:
            raise ImportError(f"there is no module {name}")
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]
