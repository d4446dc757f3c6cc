"""A fitted model, whatever its tree of parts."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from scipy import special

from bayesalt.degradation import answers, classical
from bayesalt.degradation.characteristic import Characteristic
from bayesalt.degradation.checks import findings
from bayesalt.degradation.remaining import remaining_life
from bayesalt.errors import Check, Findings, FitError, InputError, Notice, unknown
from bayesalt.fitting.carrying import carried_priors
from bayesalt.fitting.for_arviz import as_installed, data_tree, whole_tree
from bayesalt.fitting.predictor import At, Predictor
from bayesalt.fitting.shortcuts import doubts
from bayesalt.inference.engines import DEFAULT_ESS
from bayesalt.inference.mle import Mle
from bayesalt.inference.problem import LINKS, OWN_TRACE, Diagnostics, Posterior, Values, as_columns
from bayesalt.model.first_of import cause_shares
from bayesalt.model.life.blends import freak_chances, freak_majorities
from bayesalt.model.life.evidence import LifeEvidence
from bayesalt.model.life.lots import Lots
from bayesalt.model.life.rows import Modes, mode_name
from bayesalt.model.parameters import priors_of
from bayesalt.model.parts import Mechanism
from bayesalt.model.services import Mission, Steady
from bayesalt.model.study import Study, model_text
from bayesalt.physics.ops import Array
from bayesalt.predict.equivalent import equivalent_stresses
from bayesalt.predict.estimate import (
    FIELDS,
    Belief,
    Estimate,
    Interval,
    IntervalOptions,
    Quantity,
    html_table,
    remembered,
)
from bayesalt.predict.life import Life
from bayesalt.priors.compound import Mixture, draw
from bayesalt.priors.values import Prior
from bayesalt.tables.grid.cells import snake

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_PRIOR_DRAWS = 20_000
_ROUGH_ESS = 400  # it puts about 4 % of noise on the width of an interval


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Predictor):
    study: Study
    posterior: Posterior
    #: The maximum-likelihood estimate; where there is none, `no_mle` says why.
    mle: Mle | None
    no_mle: str | None
    seed: int
    #: The effective sample size that was asked for.
    ess: int

    @classmethod
    def of(cls, study: Study, engine: str, seed: int, ess: int, progress: bool) -> Self:
        for effects in study.all_effects:
            effects.refuse_many_levels()
        return cls.around(study, study.evidence.sample(engine, seed, ess, progress), seed, ess)

    @classmethod
    def around(cls, study: Study, posterior: Posterior, seed: int, ess: int) -> Self:
        found = study.evidence.maximise(posterior.draws)
        mle, why = (found, None) if isinstance(found, Mle) else (None, found)
        fit = cls(study, posterior, mle, why, seed, ess)
        fit._refuse_swapped_freaks()
        return fit

    @classmethod
    def rough(cls, study: Study, seed: int) -> Self:
        """A short run with no MLE, for simulated data, whose answers are averaged."""
        posterior = study.evidence.sample("fast", seed, _ROUGH_ESS, False)
        return cls(study, posterior, None, "it was not sought", seed, _ROUGH_ESS)

    @property
    def members(self) -> "list[tuple[float, Fit]]":
        return [(1.0, self)]

    def _refuse_swapped_freaks(self) -> None:
        """Priors that do not suit the main population can be met by calling it the freaks."""
        for name, share in freak_majorities(self.study.part, self.belief.columns).items():
            prior = self.study.parameters[name].prior
            if not self.beliefs or (prior and np.all(prior.quantile(np.array([0.5])) >= 0.5)):
                continue
            if alone := self.data_alone:
                unaided = float(np.median(alone.belief.columns[name]))
                swapped, said = unaided <= 0.5, f"give {100 * unaided:.0f} %"
            else:
                swapped, said = self.study.part.has_level, "cannot confirm that"
            if swapped:
                raise InputError(
                    f"Your priors make {100 * share:.0f} % of the units freaks ({name}), and the "
                    f"data alone {said}. The freaks and the main population may have changed "
                    "places, and life would then come out far too long. With --freaks, a prior on "
                    "a shape or on one population's life, such as B10, is about the main "
                    "population, not the whole product. Give it for the units that are not "
                    "freaks, or drop it. If most units are indeed weak, say so, as in "
                    f"--prior {name}=0.6..0.9."
                )

    @classmethod
    def of_priors(cls, study: Study, seed: int) -> Self:
        """What the priors alone imply. Without one on a life or on C, that is acceleration only."""
        rng, part = np.random.default_rng(seed), study.part
        draws = draw(priors_of(study.parameters.values()), _PRIOR_DRAWS, rng)
        draws |= {name: rng.standard_normal(_PRIOR_DRAWS) for name in part.latent}
        with np.errstate(all="ignore"):
            draws = part.draw(draws, rng)
        size = len(next(iter(draws.values())))
        posterior = Posterior(draws, np.zeros(size), Diagnostics("prior", size, 1.0))
        return cls(study, posterior, None, "there are no data", seed, size)

    @property
    def model(self) -> Any:
        return self.study.model

    @property
    def data(self) -> Any:
        return self.study.data

    @property
    def diagnostics(self) -> Diagnostics:
        return self.posterior.diagnostics

    @property
    def has_data(self) -> bool:
        return self.diagnostics.engine != "prior"

    @property
    def life_test(self) -> LifeEvidence | None:
        """The evidence, if it is that of a life test."""
        evidence = self.study.evidence
        return evidence if isinstance(evidence, LifeEvidence) and self.has_data else None

    @property
    def has_level(self) -> bool:
        """False for priors that say how life changes with stress, but not how long it is."""
        return self.has_data or self.study.part.has_level

    @cached_property
    def belief(self) -> Belief:
        only = None if self.has_level else [*self.reported, "acceleration_factor"]
        bounds_only = self.has_data and self.study.bounds_only
        return Belief(self.posterior.draws, self.mle, self.study.part.complete, bounds_only, only)

    @property
    def warnings(self) -> list[Notice]:
        """What fitting itself found. `bayesalt.check` gives these and more."""
        return list(self.findings.warnings)

    @cached_property
    def findings(self) -> Findings:
        if not self.has_data:
            return Findings()
        found = self.study.warnings()
        if self.study.bounds_only:
            found.append(
                Notice("no-mle", "With no failures there is no maximum-likelihood estimate.")
            )
        elif self.no_mle:
            message = (
                f"There is no maximum-likelihood estimate, because {self.no_mle}. The Bayesian "
                "answer stands, and rests partly on the priors: make sure that you believe them."
            )
            found.append(Notice("no-mle", message))
        if shortfall := self.diagnostics.shortfall(self.ess):
            message = (
                f"The sampler fell short: {shortfall}. The ends of the intervals may be off. Give "
                "the loosest parameters a range (--prior), or choose a simpler model."
            )
            found.append(Notice("not-converged", message))
        for name, share in freak_majorities(self.study.part, self.belief.columns).items():
            message = (
                f"The fit calls {100 * share:.0f} % of the units freaks ({name}), so they are no "
                "weak few. They may be the units that wear out, with the early failures put down "
                "to the main population, and life can then come out far too long. Do not use this "
                "answer until you have checked which failures it calls freaks, and compared it "
                "with a fit that has no freaks."
            )
            found.append(Notice("freak-majority", message))
        converged = Check("not-converged", "The sampler converged", None, not shortfall)
        parts = self.study.part.find(Characteristic)
        of_readings = findings(parts, self.belief, self.likeliest) if parts else Findings()
        return Findings(found, [converged]) + of_readings

    @cached_property
    def likeliest(self) -> Values:
        """The likeliest of the draws, as one row."""
        row = int(self.posterior.log_likelihood.argmax())
        return {name: x[[row % len(x)]] for name, x in self.belief.columns.items()}

    @cached_property
    def harshest(self) -> Steady:
        """By the median of the units that ever fail; and where that cannot tell, by the rate."""
        middle = {n: np.median(v, axis=0, keepdims=True) for n, v in self.belief.columns.items()}

        def slowness(condition: Steady) -> tuple[float, float]:
            median = self.study.part.curve(middle, condition).log_percentiles(0.5).mean()
            shift = sum(condition.shift(effects, middle) for effects in self.study.all_effects)
            return float(np.nan_to_num(median, nan=np.inf)), float(np.mean(shift))

        with np.errstate(all="ignore"):
            return min(self.study.tested, key=slowness)

    @cached_property
    def data_alone(self) -> "Fit | None":
        if self.study.bounds_only or not self.has_data:
            return None
        try:
            study = self.model.without_beliefs().bind(self.data) if self.beliefs else self.study
            if not all(effects.tells_apart for effects in study.all_effects):
                return None
            # Never by NUTS: a figure that decides nothing is not worth minutes of waiting.
            ess = DEFAULT_ESS if self.is_own_trace else self.ess
            return self if study is self.study else self.of(study, "fast", self.seed, ess, False)
        except (InputError, FitError):
            return None

    def study_with(self, fixed: Mapping[str, float]) -> Study:
        """The same test, with these values taken as known."""
        self.refuse_refit()
        study: Study = replace(self.model, priors={**self.model.priors, **fixed}).bind(self.data)
        return study

    def with_use(self, use: Mapping[str, object]) -> "Fit":
        """The same draws, for a model with other values of a use condition that no prior is on."""
        if use == self.model.use:
            return self
        found = replace(self, study=replace(self.study, model=replace(self.model, use=use)))
        if self.beliefs:
            vars(found)["data_alone"] = self.data_alone
        return found

    @property
    def is_own_trace(self) -> bool:
        return self.diagnostics.engine == OWN_TRACE

    def refuse_refit(self) -> None:
        if self.is_own_trace:
            raise InputError(
                "That takes a new fit, which would lack what you added in PyMC. State it as a "
                "prior of the model instead, or change your PyMC model and sample it again."
            )

    def knowing(self, name: str, value: float, roughly: bool = False) -> "Fit":
        study, seed = self.study_with({name: value}), self.seed

        def fitted(ess: int) -> "Fit":
            return self.around(study, study.evidence.for_shipped(seed, ess), seed, ess)

        if roughly:
            with suppress(FitError):
                return fitted(_ROUGH_ESS)
        try:
            return fitted(self.ess)
        except FitError as error:
            raise FitError(f"The fit with {name} held at {value:.3g} failed: {error}") from None

    @property
    def beliefs(self) -> list[str]:
        kept = self.model.without_beliefs().priors
        added = ["whatever was added in PyMC"] if self.is_own_trace else []
        return [*(name for name in self.model.priors if name not in kept), *added]

    # Parameters.

    @property
    def reported(self) -> list[str]:
        """The parameters that a summary shows."""
        constants = [] if self.has_level else [leaf.prefix + "C" for leaf in self.study.leaves]
        return [name for name in self.study.parameters if name not in constants]

    def parameter(self, name: str, **interval: Unpack[IntervalOptions]) -> Estimate:
        if (parameter := self.study.parameters.get(name)) is None:
            raise unknown("parameter", name, self.study.parameters)
        link, back = LINKS["real" if parameter.fixed else parameter.link or parameter.support]
        quantity = Quantity(name, lambda values: link(values[name]), back, parameter.unit, None)
        return self.belief.estimate(quantity, Interval(**interval))

    def summary(self, **interval: Unpack[IntervalOptions]) -> "pd.DataFrame":
        """One row per parameter: the posterior beside the MLE, and the prior."""
        import pandas as pd

        estimates = {name: self.parameter(name, **interval) for name in self.reported}
        rows = [[getattr(estimate, field) for field in FIELDS] for estimate in estimates.values()]
        frame = pd.DataFrame(rows, index=list(estimates), columns=list(FIELDS), dtype=float)
        in_force = self.study.evidence.priors().items()
        priors = {n: f"{p.text} (default)" if p.is_default else p.text for n, p in in_force}
        units = [estimate.unit for estimate in estimates.values()]
        return frame.assign(unit=units, prior=[priors.get(name, "") for name in estimates])

    def mixture_probabilities(self) -> dict[str, dict[str, float]]:
        """For each parameter whose prior is a mixture, the posterior probability of each part."""
        return {
            name: parameter.prior.probabilities(self.belief.columns[name][:, 0])
            for name, parameter in self.study.parameters.items()
            if isinstance(parameter.prior, Mixture)
        }

    @property
    def transferable(self) -> list[str]:
        """The parameters that carry over to another test: not the level of life."""
        return [
            n for n, p in self.study.parameters.items() if p.prior and not p.fixed and p.carries
        ]

    def as_priors(
        self, names: Iterable[str] | None = None, discount: float = 0.0
    ) -> dict[str, Prior]:
        """This posterior as priors for a later fit, with the correlation between them kept.

        `discount` is the share of the information to give up: 0.5 doubles each variance.
        """
        names = [names] if isinstance(names, str) else self.transferable if names is None else names
        return carried_priors(self.study, self.belief.columns, names, discount)

    # Services.

    def equivalent_stress(
        self, life: Life, **interval: Unpack[IntervalOptions]
    ) -> dict[str, Estimate]:
        """For a life from `under`: the constant stress that gives the same median life.

        Where several stresses vary, each is found with the others held at their means over time.
        """
        if not isinstance(life, Life) or not isinstance(life.service, Mission):
            raise InputError("The equivalent stress is that of a profile. Give fit.under(profile).")
        found = equivalent_stresses(self.study, life.service)
        return {n: self.belief.estimate(q, Interval(**interval)) for n, q in found.items()}

    # Causes of failure: modes, or characteristics.

    @property
    def modes(self) -> list[str]:
        return [name for modes in self.study.part.find(Modes) for name in modes.causes]

    @property
    def characteristics(self) -> list[str]:
        return [part.name for part in self.study.part.find(Characteristic)]

    def only(self, mode: str, life: At) -> Life:
        """The life there if this were the only mode, or the only characteristic."""
        service, part = self.locate(life)
        return self.life(service, part.only([self.cause(mode)]))

    def life_of(self, characteristic: str, at: At = None) -> Life:
        """The life if only this characteristic could fail."""
        return self.only(characteristic, at)

    def without(self, mode: str, life: At) -> Life:
        """The life there with this mode designed out."""
        (service, part), gone = self.locate(life), self.cause(mode)
        if not (rest := [cause for cause in self.study.part.causes.values() if cause is not gone]):
            raise InputError(f"'{mode}' is the only mode, so without it nothing is known to fail.")
        return self.life(service, part.only(rest))

    def shares(
        self,
        life: At = None,
        percent: float = 100,
        *,
        at: At = None,
        **interval: Unpack[IntervalOptions],
    ) -> dict[str, Estimate]:
        """Each cause's share of the failures there, among the first `percent` % of them."""
        if not 0 < percent <= 100:
            raise InputError(f"The percentage is {percent}. Give a number above 0, up to 100.")
        service, found = self.locate(at if life is None else life)[0], {}
        each = remembered(lambda values: cause_shares(self.study.part, values, service, percent))

        def log_odds(place: int, values: Values) -> Array:
            return np.asarray(special.logit(np.clip(each(values)[:, [place]], 1e-15, 1 - 1e-15)))

        for place, name in enumerate(self.modes or self.characteristics):
            asked = {"mode": name, "percent": percent} if self.modes else {}
            share = Quantity(
                "share", partial(log_odds, place), special.expit, "", None, asked, True
            )
            found[name] = self.belief.estimate(share, Interval(**interval))
        return found

    def cause(self, name: str) -> Mechanism:
        causes = self.study.part.causes
        if not (
            found := [
                causes[key] for key in (mode_name(name), snake(name)) if key and key in causes
            ]
        ):
            what = "characteristic" if self.characteristics else "failure mode"
            raise unknown(what, name, filter(None, causes))
        return found[0]

    # Lots and freaks.

    @property
    def lots(self) -> list[str]:
        """With lots, `at` and `under` give the life of one new lot."""
        return [name for lots in self.study.part.find(Lots) for name in lots.names]

    def lot(self, name: str | None, life: At) -> Life:
        """The life there of one of the tested lots; or with None, of the average lot."""
        service, part = self.locate(life)
        if not (isinstance(part, Lots) and self.has_data):
            raise InputError("This fit has no tested lots. Fit data with lots=True.")
        return self.life(service, part.one(None if name is None else str(name)))

    def freak_chances(self) -> "pd.DataFrame":
        """The failures as they were read, each with its probability of being a freak."""
        if not ((evidence := self.life_test) and self.model.freaks):
            raise InputError(
                "This fit has no freaks among its failures. Fit data with freaks=True."
            )
        failed, every = np.flatnonzero(self.data.failed), max(1, self.belief.size // 2000)
        values = as_columns({name: x[::every] for name, x in self.posterior.draws.items()})
        frame: pd.DataFrame = self.data.take(failed).to_frame()
        return frame.assign(
            freak_chance=freak_chances(evidence, self.study.part.complete(values), failed)
        )

    # Degradation. `of` names a characteristic, where there are several.

    def characteristic(self, name: str | None) -> Characteristic:
        parts = self._degrading()
        if name is None and len(parts) > 1:
            raise InputError(f"Say which characteristic, as in of='{parts[0].name}'.")
        return (
            parts[0] if name is None else parts[self.characteristics.index(self.cause(name).name)]
        )

    def mean_value(
        self,
        time: Any,
        at: At = None,
        of: str | None = None,
        *,
        from_start: bool = False,
        **interval: Unpack[IntervalOptions],
    ) -> Estimate:
        """The mean reading of all units at each time, with a credible interval.

        `from_start` gives it as a percentage of the start where the threshold is a share of that,
        and otherwise as the change from it.
        """
        quantity = self._reading("mean_value", time, at, of, from_start)
        return self.belief.estimate(quantity, Interval(**interval))

    def unit_value(
        self,
        time: Any,
        at: At = None,
        of: str | None = None,
        *,
        from_start: bool = False,
        **interval: Unpack[IntervalOptions],
    ) -> Estimate:
        """A prediction interval for the true value of one new unit at each time."""
        quantity, ends = self._reading("unit_value", time, at, of, from_start), Interval(**interval)
        with np.errstate(all="ignore"):
            draws = quantity.formula(self.belief.columns)
        found = np.quantile(draws, [0.5, ends.tail, 1 - ends.tail], axis=0, method="inverted_cdf")
        return self.belief.package(quantity, ends, draws, [*found, None, None, None])

    def never_failing(self, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The share of units that never reach the threshold, which no stress changes."""
        return self.belief.estimate(answers.never_reaching(self._degrading()), Interval(**interval))

    def remaining_life(self, part: Any = None, at: At = None, *, id: object = None) -> Life:
        """The further life of one part from its last reading: `part` is a table of its readings,
        or `id` names a unit of the test. Its `new_unit_life()` is the prediction interval.

        `at` is the stress from now on, by default the part's latest. It also stands for any past
        stress that the table does not give.
        """
        self._degrading()
        if part is None and id is None:
            raise InputError("Give the part's readings as a table, or id= for a unit of the test.")
        future = None if at is None else self.locate(at)[0]
        return remaining_life(self.study, self.belief, part, id, future)

    def pseudo_failures(self, of: str | None = None) -> "pd.DataFrame":
        """When each unit's own least-squares path reaches the threshold, as `read_life` reads."""
        if why := classical.why_none(part := self.characteristic(of)):
            raise InputError(f"There are no pseudo failure times, since {why}.")
        return classical.as_frame(part, classical.pseudo_failures(part, self.belief.columns))

    def _degrading(self) -> list[Characteristic]:
        if not (parts := self.study.part.find(Characteristic)):
            raise InputError("Only readings can answer that, and this is a fit of a life test.")
        return parts

    def _reading(self, name: str, time: Any, at: At, of: str | None, from_start: bool) -> Quantity:
        part, service = self.characteristic(of), self.locate(at)[0]
        times = self.life(service).times(time)
        return answers.reading(name, part, service, times, from_start, self.seed)

    # For ArviZ and for notebooks.

    @cached_property
    def trace(self) -> "xr.DataTree":
        """The draws as ArviZ lays them out, with each unit's log likelihood."""
        return data_tree(self.belief, self.study if self.has_data else None)

    def to_arviz(self, draws: int | None = None) -> Any:
        """All that ArviZ's checks need, as the installed ArviZ takes it: a DataTree, or before 1.0
        an InferenceData. For a large test, `draws` keeps only so many."""
        prior = self.of_priors(self.study, self.seed).belief if self.study.part.has_level else None
        if not self.has_data:
            return as_installed(self.trace)
        return as_installed(whole_tree(self.belief, self.study, prior, draws, self.seed))

    @property
    def _caption(self) -> str:
        return f"{model_text(self.study.part.describe())}; {Interval()}"

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.4g}".format, na_rep="-")
        return "\n".join([self._caption, table, *map(str, doubts(self))])

    def _repr_html_(self) -> str:
        return html_table(self._caption, self.summary(), doubts(self))
