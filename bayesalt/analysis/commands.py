"""The commands, by name."""

from importlib import import_module

from bayesalt.analysis.options import Analysis
from bayesalt.errors import unknown

#: Name to module and class. The modules import their statistics late, so that help is instant.
COMMANDS = {
    "fit": "fit.FitAnalysis",
    "compare": "fit.CompareAnalysis",
    "degrade": "degrade.DegradeAnalysis",
    "predict": "fit.PredictAnalysis",
    "run": "run.RunAnalysis",
    "af": "af.AfAnalysis",
    "qualify": "qualify.QualifyAnalysis",
    "plan": "plan.PlanAnalysis",
    "priors": "examples.PriorsAnalysis",
    "examples": "examples.ExamplesAnalysis",
}


def analysis_class(command: str) -> type[Analysis]:
    if command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    module, name = COMMANDS[command].split(".")
    found: type[Analysis] = getattr(import_module(f"{__package__}.{module}"), name)
    return found


def command_of(analysis: Analysis) -> str:
    home = f"{type(analysis).__module__.rpartition('.')[2]}.{type(analysis).__name__}"
    return next(name for name, place in COMMANDS.items() if place == home)
