"""The public interface is pinned: a program written against a release must keep working.

Each line of public_names.txt is a command's option, or a name with the arguments that it takes.
To offer something new, add its line. Never change or remove one.
"""

import inspect
from functools import reduce
from pathlib import Path

from bayesalt.life.freaks import FreakFit
from bayesalt.life.lots import LotFit
from bayesalt.life.mode_fit import ModeFit

import bayesalt as ba
from bayesalt.cli.main import commands
from bayesalt.degradation.fit import DegradationFit

PINNED = Path(__file__).with_name("public_names.txt").read_text(encoding="utf-8").splitlines()
#: Users meet these as what `fit` returns, and never by name.
FITS = {kind.__name__: kind for kind in (DegradationFit, FreakFit, LotFit, ModeFit)}


def resolve(name):
    first, *rest = name.split(".")
    return reduce(member, rest, FITS.get(first) or getattr(ba, first))


def member(owner, name):
    return getattr(owner, "__dataclass_fields__", {}).get(name) or getattr(owner, name)


def test_the_exports_are_the_pinned_ones():
    names = {line.partition("(")[0] for line in PINNED if not line.startswith("bayesalt ")}
    assert {name for name in names if "." not in name} == set(ba.__all__)
    assert {name[5:] for name in names if name.startswith("plot.")} == set(ba.plot.__all__)


def test_every_name_takes_the_arguments_that_it_took():
    for line in [line for line in PINNED if not line.startswith("bayesalt ")]:
        name, bracket, arguments = line.removesuffix(")").partition("(")
        found = resolve(name)
        if bracket:
            taken = inspect.signature(found).parameters
            in_order, _, by_name = (
                part.replace(",", " ").split() for part in arguments.partition("*")
            )
            assert [p for p in taken if p != "self"][: len(in_order)] == in_order, line
            assert set(by_name) <= set(taken), line


def test_the_commands_and_their_options_are_the_pinned_ones():
    offered = {
        f"bayesalt {name} {flag}"
        for name, command in commands().commands.items()
        for parameter in command.params
        for flag in parameter.opts
    }
    assert offered == {line for line in PINNED if line.startswith("bayesalt ")}
