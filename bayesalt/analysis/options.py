"""The options that commands share. One field serves the command line, TOML and Python alike."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from bayesalt.analysis.vocabulary import CHOICES
from bayesalt.errors import InputError
from bayesalt.present.result import Content, Result

if TYPE_CHECKING:
    from bayesalt.model.usage import Usage
    from bayesalt.physics.profile import Profile
    from bayesalt.predict.estimate import Interval

DISTS = " or ".join([", ".join(CHOICES["dist"][:-1]), CHOICES["dist"][-1]])


def option(text: str, metavar: str | None = None, default: Any = None, also: str = "") -> Any:
    """A field that is an option. `default` may be `list` or `dict`, for one that repeats. `also`
    is another name for it."""
    metadata = {"help": text, "metavar": metavar, "also": also}
    if default in (list, dict):
        return field(default_factory=default, metadata=metadata)
    return field(default=default, metadata=metadata)


def argument(text: str, metavar: str, default: Any = MISSING) -> Any:
    """A field that the command line takes by position."""
    return field(default=default, metadata={"help": text, "metavar": metavar, "argument": True})


def flag_of(name: str) -> str:
    """A field whose name would be a word of Python's ends in an underscore."""
    return "--" + name.rstrip("_").replace("_", "-")


def default_of(item: Field[Any]) -> Any:
    """MISSING for an option that must be given."""
    return item.default if item.default_factory is MISSING else item.default_factory()


@dataclass(kw_only=True)
class Analysis(ABC):
    """A command's options. Its docstring is the command's help."""

    #: Command lines to open its help, after the command's name.
    examples: ClassVar[tuple[str, ...]] = ()

    json: bool = option("Print the result as JSON.", default=False)
    report: Path | None = option("Write a self-contained HTML report.", "OUT.html")
    brief: bool = option("Keep the report to its first page.", default=False)
    title: str | None = option("The title of the report.", "TEXT")
    plots: Path | None = option("Write the plots into this folder.", "DIR")
    plot_format: str = option("png, svg or pdf.", "F", "png")
    csv: Path | None = option("Write the results as CSV.", "OUT.csv")
    excel: Path | None = option("Write the results as an Excel workbook.", "OUT.xlsx")

    @abstractmethod
    def run(self, progress: bool = False) -> Result:
        """Do the work. Nothing is printed, apart from progress bars on request, or written."""

    def result(self, progress: bool = False) -> Result:
        """`run`, under the user's title."""
        found = self.run(progress)
        if not self.title:
            return found
        return replace(found, title=self.title).plus(Content(record={"title": self.title}))


@dataclass(kw_only=True)
class ServiceOptions:
    """Where the product is used."""

    use: dict[str, str] = option("The use condition; repeat for each stress.", "STRESS=VALUE", dict)
    use_profile: Path | None = option(
        "Stress in service, as a schedule that is followed in order. --use gives any other stress.",
        "FILE",
    )
    use_shares: Path | None = option(
        "The same as the time at each condition, in any unit and in no order.", "FILE"
    )

    @property
    def on_mission(self) -> bool:
        return self.use_profile is not None or self.use_shares is not None

    @property
    def mission(self) -> "Profile | None":
        """The stress in service, where that changes."""
        if not (given := [x for x in (self.use_profile, self.use_shares) if x is not None]):
            return None
        if len(given) > 1:
            raise InputError("--use-profile and --use-shares each give the service. Keep one.")
        from bayesalt.tables.readers.profile import read_profile

        return read_profile(given[0], shares=self.use_shares is not None)

    def with_service_read(self) -> Self:
        """With each table of the service in place of its file, since a run asks for it often."""
        mission: Any = self.mission
        return replace(self, use_profile=mission, use_shares=None)


@dataclass(kw_only=True)
class QuestionOptions(ServiceOptions):
    use: dict[str, str] = option(
        "The use condition, as in temperature=55C, or 55C alone; repeat for each stress. A range, "
        "as in 35..75C, holds 95 % of the units.",
        "STRESS=VALUE",
        dict,
    )
    use_mix: Path | None = option(
        "Conditions in service, and the share of the units that lives at each.", "FILE"
    )
    size: float = option(
        "The product is N test pieces in series, or N times the tested area.", "N", 1.0
    )
    versus: dict[str, str] = option(
        "The other end of the acceleration factor. Default: the harshest test condition.",
        "STRESS=VALUE",
        dict,
    )
    time: list[str] = option("Give reliability and failure rate at this time; repeats.", "T", list)
    b_life: list[float] = option(
        "Give the life by which P % fail; repeats. Default: 10.", "P", list
    )
    require: list[str] = option(
        "What the product must achieve: B10=10y, mttf=20y, reliability=99%@10y or fit=100@10y; "
        "repeats.",
        "R",
        list,
    )
    confidence: float = option("The probability at which a requirement counts as met.", "C", 0.9)
    strict: bool = option("Exit with status 3 if a requirement is not met.", default=False)
    solve: str | None = option(
        "Find the harshest value of this stress that meets the requirements, or the break-even "
        "value of this parameter.",
        "NAME",
    )
    fleet: Path | None = option(
        "Forecast the failures within each --time, among units in service: a table of ages and "
        "counts, or 'survivors' for those in the data.",
        "FILE",
    )
    continue_: list[str] = option(
        "Show what running the survivors for this much longer would bring; repeats.", "T", list
    )
    rank: str | None = option("Rank the suppliers or designs in this column by life.", "COLUMN")
    age: str | None = option("Also answer for units that have survived to this age.", "T")
    burn_in: str | None = option("Show what a burn-in of this length gains.", "T")
    past: dict[str, str] = option(
        "The stress during that --age or --burn-in. Default: the use condition for --age, and the "
        "harshest test condition for --burn-in.",
        "STRESS=VALUE",
        dict,
    )
    past_profile: Path | None = option("The same, as stress over time.", "FILE")
    prior_predictive: bool = option("Also show what the priors alone imply.", default=False)
    level: float = option("Level of the intervals.", "L", 0.9)
    one_sided: bool = option("Make each end a one-sided bound at that level.", default=False)
    mle_interval: str = option(
        "The MLE's intervals: wald, or lr for likelihood ratio.", "KIND", "wald"
    )

    @property
    def interval(self) -> "Interval":
        from bayesalt.predict.estimate import Interval

        return Interval(self.level, self.one_sided, self.mle_interval)

    @property
    def usage(self) -> "Usage":
        from bayesalt.model.usage import Usage

        return Usage(self.use, self.mission, self.use_mix, self.size)

    def with_service_read(self) -> Self:
        usage = self.usage.read()
        read = {"use_profile": usage.profile, "use_shares": None, "use_mix": usage.mix}
        if self.past_profile is not None:
            from bayesalt.tables.readers.profile import read_profile

            read["past_profile"] = read_profile(self.past_profile)
        return replace(self, **read)

    @property
    def fleet_is_survivors(self) -> bool:
        if not isinstance(self.fleet, str | Path):
            return False
        return (fleet := Path(self.fleet)).name == "survivors" and not fleet.exists()

    @property
    def says_where(self) -> bool:
        return bool(self.use) or self.on_mission or self.use_mix is not None

    @property
    def has_past(self) -> bool:
        return bool(self.burn_in or self.past or self.past_profile)

    @property
    def inputs(self) -> dict[str, list[Any]]:
        """The values at which to ask each question."""
        ages = [] if self.age is None or self.has_past else [self.age]
        return {"time": self.time, "percent": self.b_life or [10], "age": ages}


@dataclass(kw_only=True)
class PriorOptions:
    prior: dict[str, str] = option(
        "What you know of a parameter, or of a life at use such as B10: 0.6..0.9, 0.7, "
        "uniform(a,b), loguniform(a,b), normal(m,s), lognormal(m,s) or a library name. C=flat "
        "makes the level flat in log life.",
        "NAME=SPEC",
        dict,
    )
    prior_from: Path | None = option("Take priors from this saved fit.", "FIT.nc")
    carry: list[str] = option(
        "A parameter to take from it; repeats. Default: all but the level of life.", "NAME", list
    )
    discount: float = option(
        "The share of its information to give up, for a changed design: 0 to below 1.", "D", 0.0
    )

    def priors(self) -> dict[str, object]:
        """Every prior that the options give. --prior overrules an earlier fit."""
        if self.prior_from is None:
            if self.carry or self.discount:
                raise InputError("--carry and --discount need an earlier fit. Add --prior-from.")
            return dict(self.prior)
        from bayesalt.storage import load

        earlier = load(self.prior_from)
        if twice := [name for name in self.carry if name in self.prior]:
            raise InputError(f"{twice[0]} is given by --carry and by --prior. Drop one.")
        names = self.carry or [name for name in earlier.transferable if name not in self.prior]
        return {**earlier.as_priors(names, discount=self.discount), **self.prior}


@dataclass(kw_only=True)
class MoistureOptions:
    self_heating: str | None = option(
        "How much warmer than the chamber the die runs in the test, such as 5K; or its power, with "
        "--thermal-resistance. For service, give --use self_heating=10K or --use power=0.2W.",
        "RISE",
    )
    thermal_resistance: float | None = option(
        "From die to air, in K/W: the stress 'power' then warms and dries the die.", "R"
    )
    thickness: str | None = option(
        "The plastic over the die, in mm, um or mil, for moisture ingress; 0 for none.", "H"
    )
    diffusivity: float | None = option(
        "Of moisture in that plastic, in mm²/s at 85 °C. Default: that of a 1991 DIP.", "D"
    )


@dataclass(kw_only=True)
class AccelerationOptions(MoistureOptions, ServiceOptions, PriorOptions):
    relation: str | None = option(
        'Life against stress, such as "arrhenius * power(volts)" or peck. Default: arrhenius.', "R"
    )
    dist: str | None = option(f"{DISTS}. Default: weibull.", "D")
    model_error: float = option(
        "How far the relation itself may be off: the standard deviation of the log of the "
        "acceleration factor. Hallberg and Peck found 0.41 for humidity.",
        "SD",
        0.0,
    )
    seed: int = option("The same seed gives the same numbers.", "N", 1)


@dataclass(kw_only=True)
class SamplerOptions:
    engine: str = option("auto, fast or nuts.", "E", "auto")
    seed: int = option("The same seed gives the same numbers.", "N", 1)
    ess: int = option("The least effective sample size.", "N", 4000)

    def sampling(self, progress: bool) -> dict[str, Any]:
        """Keywords for a model's `fit`."""
        return {"engine": self.engine, "seed": self.seed, "ess": self.ess, "progress": progress}


@dataclass(kw_only=True)
class SaveOptions:
    save: Path | None = option("Store the fit, for 'bayesalt predict'.", "FIT.nc")


@dataclass(kw_only=True)
class RemainingLifeOptions:
    part: Path | None = option("Readings of one part in service, for its remaining life.", "FILE")
    part_id: str | None = option(
        "The unit whose remaining life is wanted: in that file, or else in the test.", "ID"
    )


#: The options that name something to write. Any other path is read.
OUTPUTS = ("save", "csv", "excel", "plots", "report")


def paths_of(analysis: Analysis, written: bool = False) -> dict[str, Path]:
    """By option, the paths that it reads, or else those that are `written`."""
    names = [item.name for item in fields(analysis) if (item.name in OUTPUTS) == written]
    return {name: path for name in names if isinstance(path := getattr(analysis, name), Path)}


@dataclass(kw_only=True)
class PartOptions:
    shape_by: str | None = option(
        "Let the shape follow a stress S or log(S); or 'level' for one shape per level.", "S"
    )
    lots: bool = option("Add lot effects, and answer for a new lot.", default=False)
    modes: bool = option("Fit competing failure modes.", default=False)
    mode_relation: dict[str, str] = option("A mode's own relation.", "MODE=R", dict)
    mode_dist: dict[str, str] = option("A mode's own distribution.", "MODE=D", dict)
    freaks: bool = option("Add a small weak subpopulation.", default=False)
    susceptible: bool = option("Only a fraction of the units can fail at all.", default=False)

    def parts(self) -> dict[str, Any]:
        """Keywords for `LifeModel`."""
        by_mode: dict[str, dict[str, str]] = {}
        for key, given in (("relation", self.mode_relation), ("dist", self.mode_dist)):
            for mode, value in given.items():
                by_mode.setdefault(mode, {})[key] = value
        if by_mode and not self.modes:
            raise InputError("--mode-relation and --mode-dist need --modes. Add it.")
        names = ("shape_by", "lots", "freaks", "susceptible")
        return {name: getattr(self, name) for name in names} | {"modes": by_mode or self.modes}
