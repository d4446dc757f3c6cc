"""`bayesalt af`."""

from dataclasses import dataclass

from bayesalt.analysis.options import AccelerationOptions, Analysis, QuestionOptions, option
from bayesalt.analysis.typed import with_stress_names
from bayesalt.errors import InputError
from bayesalt.present.result import Result


@dataclass(kw_only=True)
class AfAnalysis(Analysis, AccelerationOptions):
    """Give the acceleration factor and equivalent test time from priors alone."""

    examples = (
        "--prior Ea=0.6..0.9 --use 55C --test 125C --time 10y",
        "--humidity-models --use 30C --use 60% --test 85C --test 85%",
    )

    versus: dict[str, str] = option(
        "The test condition; repeat for each stress.", "STRESS=VALUE", dict, also="test"
    )
    time: list[str] = option("Give the test time for this time in service; repeats.", "T", list)
    test_time: list[str] = option(
        "Give the time in service that this test time stands for; repeats.", "T", list
    )
    humidity_models: bool = option(
        "Set the five published humidity models side by side.", default=False
    )
    b_life: list[float] = option(
        "With a prior on a life: give the life by which P % fail; repeats.", "P", list
    )
    level: float = option("Level of the intervals.", "L", 0.9)
    one_sided: bool = option("Make each end a one-sided bound at that level.", default=False)

    def run(self, progress: bool = False) -> Result:
        from bayesalt.analysis.accelerating import answer_af

        named = with_stress_names(self)
        asked = QuestionOptions(
            versus=named.versus,
            time=self.time,
            b_life=self.b_life,
            level=self.level,
            one_sided=self.one_sided,
        )
        if not self.versus:
            raise InputError("Give the test condition, as in --test temperature=125C.")
        return answer_af(named.with_service_read(), asked, self.test_time, self.humidity_models)
