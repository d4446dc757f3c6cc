"""An answer with its uncertainty, from posterior draws and the MLE by one formula."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
from scipy import special

from bayesalt.errors import FitError, InputError, unknown
from bayesalt.inference.mle import Mle
from bayesalt.inference.problem import Values, as_columns
from bayesalt.model.odometer import SMOOTHED
from bayesalt.physics.ops import Array

if TYPE_CHECKING:
    import pandas as pd

FIELDS = ("median", "lower", "upper", "mle", "mle_lower", "mle_upper")


class IntervalOptions(TypedDict, total=False):
    """Keywords that every question takes; see `Interval`."""

    level: float
    one_sided: bool
    mle_interval: str


@dataclass(frozen=True)
class Interval:
    """Two-sided at `level`, or with `one_sided` each end a bound at `level`."""

    level: float = 0.9
    one_sided: bool = False
    #: "wald", or "lr" for likelihood ratio.
    mle_interval: str = "wald"

    def __post_init__(self) -> None:
        least = 0.5 if self.one_sided else 0.0
        if not isinstance(self.level, Real) or not least <= self.level < 1 or self.level == 0:
            raise InputError(
                f"The level is {self.level}. Give a fraction between {least:g} and 1, such as 0.9."
            )
        if self.mle_interval not in ("wald", "lr"):
            raise unknown("MLE interval", self.mle_interval, ("wald", "lr"))

    @property
    def tail(self) -> float:
        """The probability beyond each end."""
        return (1 - self.level) / (1 if self.one_sided else 2)

    def __str__(self) -> str:
        return f"{100 * self.level:g} % {'one-sided bounds' if self.one_sided else 'interval'}"


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The posterior median and credible interval, with the MLE and its interval beside them.

    Each is a float, or a labelled `xarray.DataArray` where the question held an array, or None
    where it does not exist.
    """

    name: str
    median: Any
    lower: Any
    upper: Any
    mle: Any
    mle_lower: Any
    mle_upper: Any
    #: One row per posterior draw.
    draws: Array
    unit: str = ""
    interval: Interval = field(default_factory=Interval)
    #: What was asked, such as {"time": 50000.0}.
    asked: Mapping[str, Any] = field(default_factory=dict)
    #: For a probability: its posterior mean, which is the chance for one new unit.
    predictive: Any = None
    #: Some draws are infinite by nature, and not just too large a number to hold.
    endless: bool = False
    #: In words, such as "B10 life".
    title: str = ""
    #: The end that a cautious reader takes.
    safe: Literal["lower", "upper", None] = None
    is_probability: bool = False

    def __float__(self) -> float:
        """The posterior median."""
        if self.median is None:
            raise TypeError(f"This test gives only a bound on {self.title}. Take its .{self.safe}.")
        if np.size(self.median) > 1:
            raise TypeError("This estimate holds several values. Take its .median.")
        return float(np.asarray(self.median).item())

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def to_frame(self) -> "pd.DataFrame":
        """One row per value asked."""
        import pandas as pd

        names = FIELDS if self.predictive is None else (*FIELDS, "predictive")
        size = self.draws[0].size
        columns = {n: np.asarray(getattr(self, n), dtype=float).ravel() for n in names}
        asked = {name: np.broadcast_to(value, size) for name, value in self.asked.items()}
        frame = pd.DataFrame(asked | {n: np.broadcast_to(v, size) for n, v in columns.items()})
        return frame.set_index(list(asked)) if asked else frame.set_axis([self.name])

    @property
    def _caption(self) -> str:
        bound = f"one-sided {100 * (1 - self.interval.tail):g} % bound"
        ends = bound if self.median is None else self.interval
        return f"{self.name}{f' ({self.unit})' if self.unit else ''}, {ends}"

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.5g}".format, na_rep="-")
        return f"{self._caption}\n{table}"

    def _repr_html_(self) -> str:
        return html_table(self._caption, self.to_frame())


@dataclass(frozen=True)
class Detail:
    """Answers that only one kind of model gives, such as the life of each failure mode."""

    #: Its key in the JSON result.
    key: str
    title: str
    #: By the label of each row.
    estimates: Mapping[str, Estimate]
    remarks: Sequence[str] = ()


def html_table(caption: str, frame: "pd.DataFrame", remarks: Iterable[object] = ()) -> str:
    """A table for a notebook, with users' text escaped."""
    from html import escape

    table = frame.to_html(float_format="{:.5g}".format, na_rep="-", border=0)
    table += "".join(f"<p>{escape(str(remark))}</p>" for remark in remarks)
    return f'<div class="tex2jax_ignore"><p><b>{escape(caption)}</b></p>{table}</div>'


WALD_DRAWS = 2000


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters, on a scale where its error is about normal."""

    name: str
    #: From parameters as columns (one row per draw) to one column per value asked.
    formula: Callable[[Values], Any]
    #: From that scale to the answer.
    back: Callable[[Array], Array] = np.exp
    unit: str = ""
    #: The end that a test without failures can still vouch for.
    safe: Literal["lower", "upper", None] = "lower"
    #: What was asked: numbers, or arrays of one length.
    asked: Mapping[str, Any] | None = None
    is_probability: bool = False
    title: str = ""


def remembered(function: Callable[[Values], Any]) -> Callable[[Values], Any]:
    """Every quantity is found from the same two sets of values: the draws, and those of the MLE."""
    known: list[tuple[Values, Any]] = []

    def recall(values: Values) -> Any:
        for seen, result in known:
            if seen is values:
                return result
        known[:] = [*known[-3:], (values, function(values))]
        return known[-1][1]

    return recall


@dataclass(frozen=True, eq=False)
class Belief:
    draws: Values
    mle: Mle | None = None
    #: Adds the parameters that follow from the sampled ones, to values in columns.
    derive: Callable[[Values], Values] = dict
    #: The test had no failures, so only one end of each answer is more than the prior.
    bounds_only: bool = False
    #: Where priors alone say nothing of how long life is: the quantities that they do give.
    only: Collection[str] | None = None

    @cached_property
    def columns(self) -> Values:
        """Every parameter, with one row per draw."""
        return self._complete(self.draws)

    @cached_property
    def around_mle(self) -> Values | None:
        """Every parameter at the MLE in the first row, and close by it in the others."""
        if self.mle is None:
            return None
        beside = np.arange(2 * len(self.mle.point) + 1)[:, None] > 0
        return self._complete(self.mle.stencil()) | {SMOOTHED: 1.0 * beside}

    @cached_property
    def wald_draws(self) -> Values:
        """Every parameter, at draws from the MLE's normal approximation."""
        assert self.mle is not None
        return self._complete(self.mle.scatter(WALD_DRAWS))

    @property
    def size(self) -> int:
        return len(next(iter(self.draws.values())))

    def require(self, name: str) -> None:
        if self.only is not None and name not in self.only:
            raise InputError(
                f"The priors say how life changes with stress, but not how long it is, so they "
                f"give no {name}. Add a prior on a life at the use condition, such as B10."
            )

    def few(self, size: int) -> Values:
        """So many of the draws, from all along the chains, for what needs no precision."""
        rows = np.linspace(0, self.size - 1, min(size, self.size)).astype(int)
        return {name: v[rows] if len(v) > 1 else v for name, v in self.columns.items()}

    def estimate(self, quantity: Quantity, interval: Interval) -> Estimate:
        with np.errstate(all="ignore"):
            unbounded = self._ask(quantity, self.columns)
            draws = quantity.back(unbounded)
            mle = self._from_mle(quantity, interval)
        if np.isnan(draws).any():
            raise FitError(
                f"{quantity.name} cannot be computed that far into the tail. Ask at a time, an age "
                "or a condition nearer to the test."
            )
        shares = [0.5, interval.tail, 1 - interval.tail]
        posterior = np.quantile(draws, shares, axis=0, method="inverted_cdf")
        predictive = draws.mean(axis=0) if quantity.is_probability else None
        found = self.package(quantity, interval, draws, [*posterior, *mle], predictive)
        return replace(found, endless=bool(np.isinf(unbounded).any()))

    def package(
        self,
        quantity: Quantity,
        interval: Interval,
        draws: Array,
        six: list[Array | None],
        predictive: Array | None = None,
    ) -> Estimate:
        """An estimate from its six fields, as numbers or as labelled arrays."""
        self.require(quantity.name)
        found = dict(zip(FIELDS, six, strict=True), predictive=predictive)
        if self.bounds_only and not np.allclose(draws, draws[0], rtol=1e-12, atol=0):
            found = {name: v if name == quantity.safe else None for name, v in found.items()}
        asked = dict(quantity.asked or {})
        arrays = {name: value for name, value in asked.items() if np.ndim(value)}

        def shown(value: Array | None) -> Any:
            if value is None or not arrays:
                return None if value is None or np.isnan(value[0]) else float(value[0])
            import xarray as xr

            dim = next(iter(arrays))
            coords = {name: (dim, array) for name, array in arrays.items()}
            return xr.DataArray(value, coords, dim, quantity.name, {"units": quantity.unit})

        return Estimate(
            quantity.name,
            **{name: shown(value) for name, value in found.items()},
            draws=draws if arrays else draws[:, 0],
            unit=quantity.unit,
            interval=interval,
            asked=asked,
            title=quantity.title or quantity.name,
            safe=quantity.safe,
            is_probability=quantity.is_probability,
        )

    def _complete(self, values: Values) -> Values:
        with np.errstate(all="ignore"):
            return self.derive(as_columns(values))

    @staticmethod
    def _ask(quantity: Quantity, values: Values) -> Array:
        result = np.atleast_2d(quantity.formula(values))
        return np.broadcast_to(result, (max(map(len, values.values())), result.shape[1]))

    def _from_mle(self, quantity: Quantity, interval: Interval) -> list[Array | None]:
        if self.mle is None or self.around_mle is None:
            return [None] * 3
        try:
            around = self._ask(quantity, self.around_mle)
        except KeyError:  # it needs a quantity that only the posterior has, such as a lot's effect
            return [None] * 3
        score = float(special.ndtri(1 - interval.tail))
        if interval.mle_interval == "wald":
            margin = score * np.linalg.norm(self.mle.slopes(around), axis=0)
            ends = np.array([around[0] - margin, around[0] + margin])
        else:
            columns = [self._column(quantity, i) for i in range(around.shape[1])]
            ends = np.array([[self.mle.bound(c, s) for c in columns] for s in (-score, score)])
        ends = quantity.back(ends)
        rising = quantity.back(np.ones(1)) > quantity.back(np.zeros(1))
        return [quantity.back(around[0]), *(ends if rising else ends[::-1])]

    def _column(self, quantity: Quantity, index: int) -> Callable[[Values], Array]:
        smoothed = {SMOOTHED: np.ones((1, 1))}
        return lambda values: self._ask(quantity, self._complete(values) | smoothed)[:, index]
