"""`--report` and `bayesalt.report`."""

import hashlib
import platform
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bayesalt import __version__
from bayesalt.analysis.answering import answer_comparison, answer_fit
from bayesalt.analysis.commands import command_of
from bayesalt.analysis.options import (
    Analysis,
    QuestionOptions,
    default_of,
    flag_of,
    paths_of,
)
from bayesalt.analysis.typed import texts_of
from bayesalt.analysis.wording import for_reading
from bayesalt.errors import InputError, unknown
from bayesalt.fitting.fit import Fit
from bayesalt.present.files import check_report_name, check_workbook_name, replacing
from bayesalt.present.plot.gallery import fits_of
from bayesalt.present.report.page import Recipe, to_html
from bayesalt.present.result import Result

_LIBRARIES = ("pymc", "pytensor", "arviz-stats", "numpy", "scipy")


def report(
    subject: Any, path: str | Path, *, title: str | None = None, brief: bool = False, **asked: Any
) -> Path:
    """Write a self-contained HTML report of a fit or a comparison, and return its path.

    `brief` keeps it to its first page. The other keywords are the command line's questions, such
    as `use`, `time`, `b_life`, `require` and `level`.
    """
    result = _answered(subject, title, asked)
    keywords = [f", {name}={_brief(value)}" for name, value in asked.items()]
    kind = "fit" if isinstance(subject, Fit) else "comparison"
    call = f"bayesalt.report({kind}, {Path(path).name!r}"
    return _write(result, Path(path), f"{call}{''.join(keywords)})", [], brief)


def to_excel(subject: Any, path: str | Path, *, title: str | None = None, **asked: Any) -> Path:
    """Write the results of a fit or a comparison as a workbook. The keywords are as in `report`."""
    from bayesalt.present.workbook import write_excel

    check_workbook_name(Path(path))
    return write_excel(for_reading(_answered(subject, title, asked)), Path(path))


def _answered(subject: Any, title: str | None, asked: Mapping[str, Any]) -> Result:
    if not (fits := fits_of(subject)):
        raise InputError(
            f"A report is of a fit or a comparison, not of a {type(subject).__name__}. Give it "
            "what model.fit or bayesalt.compare returned."
        )
    options = _asking(asked, fits[0])
    if isinstance(subject, Fit):
        result = answer_fit(subject, options)
    else:
        result = answer_comparison(subject, options)
    return replace(result, title=title or result.title)


def write_report(result: Result, path: Path, analysis: Analysis) -> Path:
    return _write(result, path, command_line(analysis), paths_of(analysis).values(), analysis.brief)


def command_line(analysis: Analysis) -> str:
    """The command that gives this analysis, with the options that differ from their defaults."""
    first = ["bayesalt", command_of(analysis)]
    options: list[list[str]] = []
    for item in reversed(fields(analysis)):
        value, flag = getattr(analysis, item.name), flag_of(item.name)
        if value == default_of(item) and item.name != "seed":
            continue
        words = texts_of(value)
        if item.metadata.get("argument"):
            first += [("./" if word.startswith("-") else "") + word for word in words]
        else:
            options += [[flag] if value is True else [flag, word] for word in words]
    lines = [shlex.join(first)]
    for option in map(shlex.join, options):
        if len(lines[-1]) + len(option) < 88:
            lines[-1] += f" {option}"
        else:
            lines.append(f"    {option}")
    return " \\\n".join(lines)


def _brief(value: object) -> str:
    text = repr(value)
    return f"<{type(value).__name__}>" if "\n" in text or len(text) > 300 else text


def _asking(asked: Mapping[str, Any], fit: Fit) -> QuestionOptions:
    names, given = [item.name for item in fields(QuestionOptions)], {}
    for name, value in asked.items():
        if name not in names:
            raise unknown("keyword of report", name, [*names, "title"])
        if value is None:
            continue
        if name in ("use", "versus", "past") and not isinstance(value, Mapping):
            raise InputError(f'{name} is a dictionary, as in {name}={{"temperature": "55 C"}}.')
        if name in ("time", "b_life", "require", "continue_"):
            value = value.tolist() if hasattr(value, "tolist") else value
            value = list(value) if isinstance(value, list | tuple) else [value]
        if name == "require" and not all(isinstance(text, str) for text in value):
            raise InputError('Give each requirement as text, as in require="B10=10y".')
        given[name] = value
    if not given.keys() & {"use_profile", "use_shares", "use_mix"}:
        given.setdefault("use", dict(getattr(fit.model, "use", {})))
    return QuestionOptions(**given).with_service_read()


def _write(result: Result, path: Path, command: str, inputs: Iterable[Path], brief: bool) -> Path:
    check_report_name(path)
    seeds = dict.fromkeys(str(fit.seed) for fit in fits_of(result.subject))
    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    versions = [f"bayesalt {__version__}", f"Python {platform.python_version()}", *libraries]
    facts = [("Input", f"{file}, SHA-256 {_digest(file)}") for file in inputs if file.is_file()]
    facts += [("Seed", ", ".join(seeds))] if seeds else []
    facts += [("Versions", ", ".join(versions)), ("Written", date.today().isoformat())]
    page = to_html(for_reading(result), Recipe(command, facts), brief)
    with replacing(path) as partial:
        partial.write_bytes(page.encode("utf-8", "replace"))
    return path


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
