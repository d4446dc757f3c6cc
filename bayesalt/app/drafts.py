"""What the user has entered for an analysis. It lives here, and not in a page or in the worker."""

import hashlib
import re
import secrets
import threading
from collections.abc import Iterable
from dataclasses import MISSING, Field, dataclass, field, fields
from pathlib import Path
from typing import Any, get_origin

from bayesalt.analysis.commands import analysis_class
from bayesalt.analysis.options import OUTPUTS, default_of
from bayesalt.analysis.typed import kind_of, value_of
from bayesalt.analysis.vocabulary import CHOICES, LABELS
from bayesalt.app.orders import Order
from bayesalt.app.worker import Job
from bayesalt.errors import InputError, about

MOST_BYTES = 50_000_000
#: These write files, or reach other machines.
_WITHHELD = {*OUTPUTS, "json", "brief", "plot_format", "strict", "workers", "scheduler"}
_UNSAFE = re.compile(r'[\x00-\x1f\x7f-\x9f<>:"|?*\u202a-\u202e\u2066-\u2069\ud800-\udfff]')
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)|bayesalt-|survivors$", re.I)


def file_name(given: str) -> str:
    """A user's name for a file, made safe for any disk and any header. It has no folders."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", given)[-1]).lstrip(" .-~").rstrip(" .")
    stem, ending = Path(name).stem[:50] or "table", Path(name).suffix[:8]
    return f"{'_' if _RESERVED.match(name) else ''}{stem}{ending}"


def options_of(command: str) -> dict[str, Field[Any]]:
    """Those that the app offers."""
    return {f.name: f for f in fields(analysis_class(command)) if f.name not in _WITHHELD}


@dataclass(eq=False)
class Draft:
    name: str
    folder: Path
    command: str
    #: By option, its values as they would be typed. They outlast a change of command.
    typed: dict[str, list[str]] = field(default_factory=dict)
    #: By option, the name and the digest of its file.
    files: dict[str, tuple[str, str]] = field(default_factory=dict)
    #: The latest of each kind of job, after the key of its order.
    jobs: dict[str, tuple[str, Job]] = field(default_factory=dict)
    lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def options(self) -> dict[str, Field[Any]]:
        return options_of(self.command)

    @property
    def title(self) -> str:
        names = [self.files[name][0] for name in ("data", "fit") if name in self.files]
        plain = {"qualify": "Qualification", "plan": "Test plan"}.get(self.command, "Analysis")
        return [*self.typed.get("title", []), *names, plain][0]

    @property
    def in_use(self) -> list[str]:
        return [*self.files, *(name for name, texts in self.typed.items() if texts)]

    def keep(self, option: str, given: str, content: bytes) -> None:
        """Take in the file of an option."""
        name = file_name(given)
        if any(
            name.lower() == n.lower() for other, (n, _) in self.files.items() if other != option
        ):
            name = f"{option}_{name}"
        (self.folder / name).write_bytes(content)
        self.files[option] = name, hashlib.sha256(content).hexdigest()

    def add(self, option: str, texts: Iterable[str]) -> None:
        """Beside the values that it has, if they are of other things; otherwise in their place."""
        texts, before = list(texts), self.typed.get(option, [])
        if get_origin(self.options[option].type) is dict:
            names = {text.partition("=")[0].strip() for text in texts}
            texts = [t for t in before if t.partition("=")[0].strip() not in names] + texts
            texts = [text for text in texts if not text.endswith("=")]
        elif option == "exclude":
            texts = list(dict.fromkeys([*before, *texts]))
        self.typed[option] = texts

    def pairs(self, option: str) -> dict[str, str]:
        split = (text.partition("=") for text in self.typed.get(option, []))
        return {name.strip(): value.strip() for name, _, value in split}

    def order(
        self, command: str = "", only: Iterable[str] | None = None, **instead: list[str]
    ) -> Order:
        """As the command line would make it, from `only` some options if that is given."""
        options, values = options_of(command or self.command), {}
        wanted = options.keys() if only is None else options.keys() & {*only, "data"}
        files = {name: file for name, file in self.files.items() if name in wanted}
        for name, texts in (self.typed | instead).items():
            if name in wanted and texts:
                values[name] = _value(options[name], texts)
        values |= {name: Path(file) for name, (file, _) in files.items()}
        for name, item in options.items():
            if name not in values and default_of(item) is MISSING:
                with about(name):
                    raise InputError("Choose a file.")
        analysis = analysis_class(command or self.command)(**values)
        return Order(analysis, self.folder, {name: digest for name, (_, digest) in files.items()})


def _value(item: Field[Any], texts: list[str]) -> Any:
    """No text can name a file: those come by `keep` alone."""
    with about(item.name):
        if kind_of(item) is Path and texts[-1] not in CHOICES.get(item.name, ()):
            raise InputError(f"The {LABELS.get(item.name, item.name)} is a file. Choose it here.")
        if item.name == "own":
            refuse_step_stress(texts)
    return kind_of(item) is bool or value_of(item, texts)


def refuse_step_stress(cells: Iterable[str]) -> None:
    """Such a cell of a plan names a file in its text."""
    if any("profile" in cell.lower() for cell in cells):
        raise InputError("A cell with step stress can be planned only from a terminal.")


class Drafts:
    def __init__(self, folder: Path) -> None:
        self.folder, self.all = folder, dict[str, Draft]()

    def new(self, command: str) -> Draft:
        name = secrets.token_hex(4)
        (self.folder / name).mkdir()
        self.all[name] = Draft(name, self.folder / name, command)
        return self.all[name]
