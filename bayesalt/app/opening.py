"""A draft from what the user brings: a table, an analysis with its files, or a saved fit."""

import io
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bayesalt.analysis.options import default_of
from bayesalt.analysis.run import Written, as_toml, read_analysis
from bayesalt.analysis.table_options import LifeTableOptions
from bayesalt.analysis.typed import texts_of
from bayesalt.analysis.vocabulary import CHOICES
from bayesalt.app.drafts import MOST_BYTES, Draft, Drafts, file_name, options_of, refuse_step_stress
from bayesalt.app.orders import Order
from bayesalt.errors import InputError

_COMMANDS = ("fit", "degrade", "compare", "predict", "qualify", "plan", "af")
_MOST_FILES = 30
TOO_LARGE = f"That is over {MOST_BYTES // 10**6} MB. Keep only the table of results, and try again."


def open_path(drafts: Drafts, path: Path) -> Draft:
    """A file that the person who started the app has named, or an example."""
    if path.suffix.lower() == ".toml":
        return _from_analysis(drafts, read_analysis(path))
    return open_files(drafts, {path.name: _content(path)})


def open_files(drafts: Drafts, given: Mapping[str, bytes]) -> Draft:
    files: dict[str, bytes] = {}
    for name, content in given.items():
        files |= _unpacked(content) if name.lower().endswith(".zip") else {file_name(name): content}
    analyses = [name for name in files if name.lower().endswith(".toml")]
    if len(analyses) == 1:
        return _from_uploaded_analysis(drafts, analyses[0], files)
    if len(files) != 1:
        raise InputError("Choose one table, one saved fit, or one analysis with its files.")
    ((name, content),) = files.items()
    is_fit = content.startswith(b"\x89HDF")
    draft = drafts.new("predict" if is_fit else "fit")
    draft.keep("fit" if is_fit else "data", name, content)
    table = LifeTableOptions(data=draft.folder / name)
    if not is_fit and not _reads(table) and table.holds_readings():
        draft.command = "degrade"
    return draft


def _reads(table: LifeTableOptions) -> bool:
    with suppress(InputError):
        return bool(table.read().units)
    return False


def _content(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(TOO_LARGE)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path.name}: {error.strerror}. Check the file.") from None


def _unpacked(content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [one for one in archive.infolist() if not one.is_dir()]
            members = [one for one in members if not one.filename.startswith("__MACOSX")]
            if len(members) > _MOST_FILES or sum(one.file_size for one in members) > MOST_BYTES:
                raise InputError(TOO_LARGE)
            return {file_name(one.filename): archive.read(one) for one in members}
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError, zlib.error, EOFError):
        raise InputError("That zip file cannot be opened. Choose the files in it.") from None


def _from_uploaded_analysis(drafts: Drafts, name: str, files: Mapping[str, bytes]) -> Draft:
    """Whatever path it gives, only the files that came with it are looked at, by their names."""
    with tempfile.TemporaryDirectory(dir=drafts.folder) as place:
        folder = Path(place)
        for file, content in files.items():
            (folder / file).write_bytes(content)

        def locate(text: str, key: str) -> Path:
            if text in CHOICES.get(key, ()):
                return Path(text)
            if key in offered and file_name(text) not in files:
                raise InputError(f"It reads {file_name(text)}. Choose that file together with it.")
            return folder / file_name(text)

        offered = {option for command in _COMMANDS for option in options_of(command)} - {"own"}
        try:
            return _from_analysis(drafts, read_analysis(folder / name, locate))
        except InputError as error:
            raise InputError(str(error).replace(str(folder / name), name)) from None


def _from_analysis(drafts: Drafts, written: Written) -> Draft:
    if written.command not in _COMMANDS:
        raise InputError("That file holds no analysis of a test. Choose another.")
    given = {
        name: value
        for name, item in options_of(written.command).items()
        if (value := getattr(written.analysis, name)) != default_of(item)
    }
    if any(str(value) == "-" for value in given.values()):
        raise InputError("That analysis reads standard input. Name its table in it.")
    refuse_step_stress(given.get("own", []))
    paths = {
        n: v for n, v in given.items() if isinstance(v, Path) and v.name not in CHOICES.get(n, ())
    }
    contents = {name: _content(path) for name, path in paths.items()}
    draft = drafts.new(written.command)
    for name, value in given.items():
        if name in paths:
            draft.keep(name, value.name, contents[name])
        else:
            draft.typed[name] = texts_of(value.name if isinstance(value, Path) else value)
    # What the file leaves out is the command's default, and not what the app would suggest.
    if written.command in ("fit", "degrade"):
        draft.typed.setdefault("relation", ["arrhenius"])
    return draft


def bundle(order: Order) -> bytes:
    """The analysis and its files, for `bayesalt run` or to be opened again."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("analysis.toml", as_toml(order.analysis))
        for option in order.contents:
            file = getattr(order.analysis, option)
            archive.write(order.folder / file, file.name)
    return buffer.getvalue()
