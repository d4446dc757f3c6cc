"""Messages for a reader who has no terminal.

The package names an option in one way, as the command line spells it. A warning gives its remedy
in words, and the options that do it in brackets after them. Here both are put into words.
"""

import re
from dataclasses import dataclass, fields, replace
from functools import cache

from bayesalt.analysis.commands import COMMANDS, analysis_class
from bayesalt.analysis.options import flag_of
from bayesalt.analysis.vocabulary import CHOICES, LABELS, READ, TASKS
from bayesalt.errors import Notice
from bayesalt.present.result import Result, Table

_FLAG = re.compile(r"(?<![\w'\"=-])--[a-z]+(?:-[a-z]+)*")
_VALUE = re.compile(r""" (?!--)((?:'[^']*'|"[^"]*"|\([^()]*\)|[^\s'"()])+?)(?=[.,;:)]*(?:\s|$))""")
#: Quotes are taken off a value. Within brackets, one is an apostrophe.
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)"|(\([^()]*\))""")
_BRACKETS = re.compile(r""" \((?:as in )?(?:--|bayesalt )(?:'[^']*'|"[^"]*"|[^()])*\)""")
_BLANK = re.compile(r"\b(HEADER|VALUE|NAME|UNIT|LOW|HIGH|FILE|COLUMN|SHEET|CODE|KIND)\b|^[A-Z]$")
_EXAMPLE = re.compile(r"(as in|such as|say,?) $")
_REMOVAL = re.compile(r"\b([Dd]rop|[Ll]eave|without) (out )?$")
_COMMAND = re.compile(r"'(?:bayesalt )?(fit|compare|degrade|predict|plan|priors|examples)'")
_PHRASES = {"column": "'{1}' as the {0}", "unit": "{0} in {1}", "status": "'{0}' as {1}"}
_COMMANDS = {
    "fit": "a life test",
    "compare": "a comparison of models",
    "degrade": "a degradation test",
    "predict": "the saved fit",
    "plan": "the test plan",
    "priors": "the prior library",
    "examples": "the examples",
}


@dataclass(frozen=True)
class Mention:
    """One option, or several in a row: each one's name, and its value if it is given one."""

    options: tuple[tuple[str, str | None], ...]
    #: "add" if it can be taken as it stands, "drop" if it is to go, and otherwise "name".
    action: str

    def __str__(self) -> str:
        said: list[str] = []
        for place, (name, value) in enumerate(self.options):
            repeated = place > 0 and self.options[place - 1][0] == name
            key, equals, rest = (value or "").partition("=")
            label, is_blank = LABELS.get(name, name), _BLANK.search(value or "")
            if name in _PHRASES and equals and not is_blank:
                absent = name == "column" and rest == "none"
                said.append(f"no {key} column" if absent else _PHRASES[name].format(key, rest))
                continue
            shown = (key if equals and key.islower() else "") if is_blank else value or ""
            shown = shown.replace("=", " = ")
            said.append(shown if repeated else f"{label}: {shown}" if shown else label)
        return ", ".join(said)


@cache
def _options() -> dict[str, tuple[str, bool]]:
    """By its flag: each option's name, and whether it takes a value."""
    items = [item for command in COMMANDS for item in fields(analysis_class(command))]
    return {flag_of(item.name): (item.name, item.type is not bool) for item in items}


def pieces(message: str) -> list[str | Mention]:
    """The message, cut where it names options."""
    found: list[str | Mention] = []
    start = 0
    while flag := _FLAG.search(message, start):
        options, end = _run(message, flag.start())
        if not options:  # the user's own text
            found.append(message[start : flag.end()])
            start = flag.end()
            continue
        before = message[start : flag.start()]
        found += [before, Mention(options, _action(before, options, message[end:]))]
        start = end
    return [
        _COMMAND.sub(lambda name: _COMMANDS[name[1]], piece) if isinstance(piece, str) else piece
        for piece in [*found, message[start:]]
    ]


def _run(message: str, start: int) -> tuple[tuple[tuple[str, str | None], ...], int]:
    """The options that follow each other from there, and where they end."""
    options, end = [], start
    while (flag := _FLAG.match(message, start)) and flag[0] in _options():
        (name, takes_value), value, end = _options()[flag[0]], None, flag.end()
        word = _VALUE.match(message, end) if takes_value else None
        if word and (word[1] in CHOICES.get(name, ()) or re.search(r"[\d=\"']|^[A-Z]+$", word[1])):
            value, end = _QUOTED.sub(r"\1\2\3", word[1]), word.end()
        options.append((name, value))
        start = end + 1
    return tuple(options), end


def _action(before: str, options: tuple[tuple[str, str | None], ...], after: str) -> str:
    if _REMOVAL.search(before):
        return "drop"
    # A number, such as a requirement, is the user's to give: one in a message is only an example.
    whole = all(
        (name in CHOICES or name in TASKS[READ]) and not _BLANK.search(value)
        if value
        else not _options()[flag_of(name)][1]
        for name, value in options
    )
    # Only what the message tells the user to do: it may also quote what was given.
    told = re.search(r"(\b([Aa]dd|[Uu]se|or|with|[Gg]ive) |\()$", before)
    is_example = _EXAMPLE.search(before) or after.startswith(", say")
    return "add" if whole and told and not is_example else "name"


def remedies(message: str) -> list[Mention]:
    """What a warning gives in brackets. A comparison of models has no options."""
    found = []
    for brackets in _BRACKETS.findall(message):
        named = [piece for piece in pieces(brackets) if isinstance(piece, Mention)]
        found += named or [Mention((), "compare")]
    return list(dict.fromkeys(found))


def without_brackets(message: str) -> str:
    return _BRACKETS.sub("", message)


def in_words(message: str) -> str:
    each = pieces(without_brackets(message))
    return "".join(piece if isinstance(piece, str) else f"“{piece}”" for piece in each)


def for_reading(result: Result) -> Result:
    """The result with all its sentences in words."""
    shown = result.shown

    def table(one: Table) -> Table:
        rows = [["FAILED" if c.startswith("FAILED: ") else c for c in row] for row in one.rows]
        return replace(one, rows=rows, remarks=list(map(in_words, one.remarks)))

    found = replace(result)
    vars(found)["shown"] = replace(
        shown,
        headline=in_words(shown.headline),
        sentences=list(map(in_words, shown.sentences)),
        tables=list(map(table, shown.tables)),
        warnings=[Notice(one.code, in_words(one.message)) for one in shown.warnings],
        notes=list(map(in_words, shown.notes)),
    )
    return found
