"""The base class of censoring schemes, whose one rule both checks data and simulates tests."""

import ast
import hashlib
import inspect
import re
import textwrap
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.rows.covariates import Covariate, Fetch
from lifemix.rows.observed import Observed
from lifemix.rows.schemes.life_test import LifeTest, RandomRuleError, RecordedTest, SimulatedTest
from lifemix.rows.table import Data
from lifemix.words import counted, number_text

SAME_TIME = 1e-9  # relative
_REMEDY = "List the failures only, correct the scheme, or leave out --scheme."


class Scheme:
    """The base class of a censoring scheme: the rule by which a test stops watching its units.

    A scheme of your own needs `n`, the number of units, and a method `run`. If it is a dataclass,
    it prints with its fields.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import lifemix as lm
    >>> @dataclass(frozen=True)
    ... class TwiceTheFirst(lm.Scheme):
    ...     n: int
    ...
    ...     def run(self, test):
    ...         test.stop(2 * test.failure(1))
    >>> lm.simulate("exponential", TwiceTheFirst(10), {"scale": 5}, seed=1).units
    10
    """

    name: ClassVar[str]
    n: int

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    def run(self, test: LifeTest) -> None:
        """The rule, which acts on `test`.

        It can ask `test.failure(rank)` or `test.failures_by(time)`, and then call
        `test.withdraw(time, count)` or `test.stop(time)`.
        """
        raise InputError(f"The scheme {self.name} has no rule. Give it a method run(self, test).")

    def __str__(self) -> str:
        settings = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        if is_dataclass(self):
            settings = {field.name: getattr(self, field.name) for field in fields(self)}
        return f"{self.name}({','.join(f'{k}={_written(v)}' for k, v in settings.items())})"

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("lifemix.")

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        """The fewest failures that a test shows, and the most if ties cannot add to them."""
        return 0, None

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of units at each condition."""
        return (self.n,)

    @property
    def entry(self) -> Floats:
        return np.zeros(self.n)

    @property
    def horizon(self) -> Floats | None:
        return None

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that tell the scheme's conditions apart."""
        return ()

    @property
    def covariates(self) -> Mapping[str, Covariate]:
        return {}

    @property
    def fingerprint(self) -> str:
        """A digest of a user's rule: of its source, and of what it does with fixed lives."""
        if self.is_built_in:
            return str(self)
        try:
            source = ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(type(self)))))
        except (OSError, TypeError, SyntaxError):
            source = ""
        rng = np.random.default_rng(0)
        shares = rng.random((48, self.n))
        lives = np.ldexp(shares / (1 - shares), np.arange(-16, 32)[:, None])
        seen = self.observe(lives, rng).lower.astype(np.float32)
        return hashlib.sha256(source.encode() + seen.tobytes()).hexdigest()[:16]

    # Simulating

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        """What the test records of `lives`: one row per sample, one column per unit."""
        if (lives[:, 1:] >= lives[:, :-1]).all():
            lower, withdrawn = self._simulate(lives, rng)
        else:
            order = np.argsort(lives, axis=1)
            found = self._simulate(np.take_along_axis(lives, order, axis=1), rng)
            back = np.argsort(order, axis=1)
            lower, withdrawn = (np.take_along_axis(each, back, axis=1) for each in found)
        upper = np.where(lower == lives, lives, np.inf)
        observed = Observed(lower, upper, withdrawn, self.entry, self)
        if not self.is_built_in:
            self._require_non_anticipating(observed)
        return observed

    def _simulate(self, lives: Floats, rng: np.random.Generator) -> tuple[Any, Any]:
        """Run the rule on sorted lives: each unit's last age seen, and whether it was withdrawn."""

        def outcome(lives: Floats) -> tuple[Floats, Bools]:
            test = SimulatedTest(lives, rng, self)
            self.run(test)
            return test.outcome()

        if self.is_built_in:
            return outcome(lives)
        # One test at a time, so that a user's rule can be plain Python.
        lower, withdrawn = zip(*map(outcome, lives), strict=True)
        return np.array(lower), np.array(withdrawn)

    def _require_non_anticipating(self, observed: Observed) -> None:
        """Refuse a rule that acts on a failure before it happens, which biases the estimates."""
        for sample in np.flatnonzero(observed.ended)[:10]:
            try:
                self.checked(observed.data(int(sample)))
            except InputError:
                raise InputError(
                    f"{self} acts on failures before they happen: given only the failures that "
                    "a simulated test showed, it takes its survivors off at other times. Let "
                    "each withdrawal and stop depend only on what has happened by then."
                ) from None

    # Reading

    def complete(self, data: Data) -> Data:
        """Check `data` against the scheme, and add the survivors unless it lists them."""
        unsuited = data.is_interval | (data.entry > 0) | np.isfinite(data.horizon)
        if unsuited.any():
            raise InputError(
                f"Row {data.row[unsuited][0]} has an interval, a late entry or right truncation, "
                f"but {self} watches every unit from new and sees exact failure times. Leave out "
                "--scheme and list the survivors in the data."
            )
        data, added = self.checked(data)
        note = f"The scheme {self} adds {counted(added.units, 'survivor')}."
        if not len(added):
            agreed = f"The failures and survivors agree with {self}."
            return replace(data, scheme=self).noting(agreed if data.censored else note)
        for name in data.covariates.keys() - added.covariates.keys():
            raise self._unknown_for_survivors(name)
        fetch = partial(self._listed_only, data.fetch) if data.fetch else None
        return replace(data.followed_by(added), scheme=self, fetch=fetch).noting(note)

    def checked(self, data: Data) -> tuple[Data, Data]:
        """`data` with its withdrawn survivors marked, and the survivors that it does not list."""
        test, nothing = RecordedTest(data, self.n, self), data.take(slice(0))
        test.require_failures(*self.failure_limits)
        try:
            self.run(test)
        except RandomRuleError:
            if data.units != self.n:
                raise InputError(
                    f"{self} withdraws units at random, so the data must list all {self.n} units, "
                    f"and they list {data.units}. List the survivors too, or give the removals "
                    "that were made, as in progressive(removals=[2,0,3])."
                ) from None
            return data, nothing
        survivors = test.survivors()
        if not data.censored:
            return data, survivors
        withdrawn = data.withdrawn.copy()
        withdrawn[data.is_censored] |= self._match(data.take(data.is_censored), survivors)
        return replace(data, withdrawn=withdrawn), nothing

    def _match(self, listed: Data, expected: Data) -> Bools:
        """Which `listed` survivors were withdrawn. Raises unless they are the `expected` ones."""
        if listed.units != expected.units:
            raise InputError(
                f"The data list {listed.units} survivors (the first in row {listed.row[0]}), but "
                f"{self} leaves {expected.units}. {_REMEDY}"
            )
        # Line both lists up unit by unit, and compare them wherever either moves to a new row.
        order = np.argsort(listed.lower, kind="stable")
        listed_ends, expected_ends = np.cumsum(listed.count[order]), np.cumsum(expected.count)
        ends = np.union1d(listed_ends, expected_ends)
        rows = order[np.searchsorted(listed_ends, ends)]
        partners = np.searchsorted(expected_ends, ends)
        times = expected.lower[partners]
        wrong = np.flatnonzero(~np.isclose(listed.lower[rows], times, rtol=SAME_TIME, atol=0))
        if wrong.size:
            row = rows[wrong[0]]
            raise InputError(
                f"Row {listed.row[row]} has a survivor at {number_text(listed.lower[row])}, but "
                f"under {self} it leaves the test at {number_text(times[wrong[0]])}. {_REMEDY}"
            )
        return np.equal(np.bincount(rows, ~expected.withdrawn[partners], len(listed)), 0)

    def _listed_only(self, fetch: Fetch, name: str, rows: Ints) -> Covariate:
        """Fetch a column of the file, unless the scheme added survivors, which have no value."""
        column = fetch(name, rows[rows > 0])  # first, so that a misspelt name is reported as such
        if not (rows > 0).all():
            raise self._unknown_for_survivors(name)
        return column

    def _unknown_for_survivors(self, name: str) -> InputError:
        return InputError(
            f"The survivors that the scheme adds have no {name}. Give each condition its own "
            f'scheme, as in --scheme "type1(n=10,T=500) at {name}=VALUE", or list the survivors '
            "in the data."
        )


def _written(value: Any) -> str:
    if isinstance(value, Real):
        return number_text(float(value))
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{','.join(map(_written, value))}]"
    return str(getattr(value, "__name__", value))
