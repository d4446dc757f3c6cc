"""`bayesalt run`: an analysis written down in a TOML file, whose keys are a command's options."""

import json
import keyword
import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, fields, replace
from functools import partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from bayesalt.analysis.commands import COMMANDS, analysis_class, command_of
from bayesalt.analysis.options import Analysis, SaveOptions, argument, default_of
from bayesalt.analysis.typed import READERS, one_value
from bayesalt.errors import InputError, unknown
from bayesalt.present.result import Result

#: A file may state its format, so that a release too old for it can say so.
FORMAT = 1
_OWN_KEYS = ("command", "format")
_LARGEST = 1_000_000  # bytes
_BACKSLASHES = (
    "Between double quotes a backslash begins an escape. Write a Windows path with /, as in "
    "\"C:/tests/oven.csv\", or between single quotes, as in 'C:\\tests\\oven.csv'."
)
_ESCAPES = {"\t": "\\t", "\n": "\\n", "\r": "\\r", "\b": "\\b", "\f": "\\f", "\x1b": "\\e"}
_WANTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes, or a number",
    Path: "a path in quotes",
}


@dataclass(frozen=True)
class Written:
    command: str
    analysis: Analysis


#: From a path as it is written, and its key, to the file.
Locate = Callable[[str, str], Path]


def read_analysis(path: Path, locate: Locate | None = None) -> Written:
    """Paths in the file are relative to it, unless they are found by `locate`. Without a
    `command`, it is a fit."""
    table, locate = _parse(path), locate or partial(_path, folder=path.parent)
    try:
        version = _single(table.pop("format", FORMAT), int, "format")
        if version > FORMAT:
            raise InputError(f"Format {version} is newer than this release. Upgrade bayesalt.")
        command = _single(table.pop("command", "fit"), str, "command")
        if command not in (commands := [n for n in COMMANDS if n not in ("run", "examples")]):
            raise unknown("command", command, commands)
        kind = analysis_class(command)
        return Written(command, kind(**_options(table, kind, command, locate)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_toml(analysis: Analysis) -> str:
    """The file that gives this analysis, with the options that differ from their defaults."""

    def written(value: object) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{written(n)} = {written(v)}" for n, v in value.items()) + " }"
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        # TOML writes text, numbers and truth as JSON does, but has no place for the character DEL.
        plain = value.as_posix() if isinstance(value, Path) else value
        return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")

    given = {"format": FORMAT, "command": command_of(analysis)}
    for item in reversed(fields(analysis)):
        if (value := getattr(analysis, item.name)) != default_of(item):
            given[item.name.rstrip("_")] = value
    return "".join(f"{name} = {written(value)}\n" for name, value in given.items())


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path; 'bayesalt examples' copies "
            "out the shipped analyses."
        ) from None
    if len(content) > _LARGEST:
        raise InputError(f"{path} is over 1 MB, so it is no analysis. Give a TOML file.")
    try:
        # Windows editors add a byte order mark, and PowerShell writes UTF-16.
        wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Give a TOML file saved as UTF-8.") from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, error)}") from None


def _remedy(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "\\" in line.partition('"')[2]:
        return _BACKSLASHES
    return 'Put text in quotes, as in time = "5 y" or Ea = "0.6..0.9", and give each key once.'


def _path(text: str, key: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(text)  # noqa: PTH111 - never raises, unlike Path's
    if (found := [_ESCAPES[c] for c in text if c in _ESCAPES]) and not os.path.lexists(path):
        typed = text.translate(str.maketrans(_ESCAPES))
        raise InputError(
            f"'{key}' is \"{typed}\", in which TOML reads {found[0]} as a control character. "
            + _BACKSLASHES
        )
    return path


def _options(
    table: dict[str, Any], kind: type[Analysis], command: str, locate: Locate
) -> dict[str, Any]:
    items = {item.name: item for item in fields(kind) if item.init}
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_") + ("_" if keyword.iskeyword(key) else "")
        name = next((one.name for one in items.values() if one.metadata.get("also") == name), name)
        if name not in items:
            raise unknown(f"key for {command}:", key, [*_OWN_KEYS, *(n.rstrip("_") for n in items)])
        if name in options:
            raise InputError(f"'{name}' is given twice. Give it once.")
        options[name] = _value(value, items[name], locate)
    for name, item in items.items():
        if name not in options and default_of(item) is MISSING:
            late = any(isinstance(inner, dict) and name in inner for inner in table.values())
            remedy = "Move it above the first [table]." if late else f'Add {name} = "...".'
            raise InputError(f"{command} needs the key '{name}'. {remedy}")
    return options


def _value(value: Any, item: Field[Any], locate: Locate) -> Any:
    kind: Any = item.type
    if isinstance(kind, UnionType):
        kind = next(choice for choice in get_args(kind) if choice is not NoneType)

    def single(value: Any, kind: type, key: str) -> Any:
        if item.name in READERS and type(value) in (str, int, float):
            return one_value(item, str(value))
        found = _single(value, kind, key)
        if kind is Path and found != "-":  # that is standard input
            return locate(found, key)
        if key == "own":  # a cell may name the file of its steps
            return re.sub(r"(?<=profile=)[^,]+", lambda m: str(locate(m[0].strip(), key)), found)
        return kind(found)

    if get_origin(kind) is list:
        values = value if isinstance(value, list) else [value]
        return [single(each, get_args(kind)[0], item.name) for each in values]
    if get_origin(kind) is dict:
        pairs = _pairs(value, item)
        return {n: single(v, get_args(kind)[1], f"{item.name}.{n}") for n, v in pairs.items()}
    return single(value, kind, item.name)


def _pairs(table: Any, item: Field[Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads a dotted name, such as that of one mode's Ea, as a table within the table."""
    if not isinstance(table, dict):
        left, _, right = (item.metadata["metavar"] or "NAME=VALUE").partition("=")
        raise InputError(
            f"'{item.name}' must be a table: {item.name} = {{ {left} = \"{right}\" }}."
        )
    pairs: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + key
        more = _pairs(value, item, f"{name}.") if isinstance(value, dict) else {name: value}
        if twice := more.keys() & pairs.keys():
            raise InputError(f"'{item.name}' gives '{min(twice)}' twice. Give it once.")
        pairs |= more
    return pairs


def _single(value: Any, kind: type, key: str) -> Any:
    number = type(value) in (int, float)
    if kind is str and number:
        return str(value)
    if kind is str and type(value) is list and value and {*map(type, value)} <= {int, float}:
        return ",".join(map(str, value)) if "." not in key else _refuse(value, kind, key)
    if kind is Path and isinstance(value, str) and value and "\0" not in value:
        return value
    if (number and abs(value) < 1e300) if kind is float else type(value) is kind:
        return value
    return _refuse(value, kind, key)


def _refuse(value: Any, kind: type, key: str) -> None:
    late = " A key below a [table] belongs to that table." if "." in key else ""
    raise InputError(f"'{key}' is {value!r}. Give {_WANTED[kind]}.{late}")


@dataclass(kw_only=True)
class RunAnalysis(Analysis, SaveOptions):
    """Run an analysis that is written down in a TOML file."""

    examples = ("oven.toml", "oven.toml --report report.html --brief")

    file: Path = argument("The command and its options; see 'bayesalt examples'.", "ANALYSIS.toml")

    def __post_init__(self) -> None:
        """Give this and the described analysis the same outputs. Those asked for here win."""
        written = read_analysis(self.file)
        outputs = fields(Analysis)
        if isinstance(written.analysis, SaveOptions):
            outputs += fields(SaveOptions)
        elif self.save:
            raise InputError(
                f"--save stores a single fit, and {self.file} runs '{written.command}', which "
                "makes none. Drop --save; --json, --csv and --excel keep the answers."
            )
        given = {f.name: value for f in outputs if (value := getattr(self, f.name)) != f.default}
        self.described = replace(written.analysis, **given)
        for item in outputs:
            setattr(self, item.name, getattr(self.described, item.name))

    def run(self, progress: bool = False) -> Result:
        return self.described.run(progress)
