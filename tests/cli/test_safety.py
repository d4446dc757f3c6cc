"""No file or answer is lost to a closed pipe, a full disk, a slip of the hand or a signal."""

import io
import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import bayesalt as ba
from bayesalt.present.files import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")
FIT = "--use temperature=100C --ess 400"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch, transistor_csv, root):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(root))
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    shutil.copyfile(transistor_csv, "data.csv")


def process(line, setup="", **streams):
    """The installed command, after some code. `priors` serves best, since it samples nothing."""
    code = [
        "import os, signal, time",
        # A job in the background starts with the signal ignored.
        "signal.signal(signal.SIGINT, signal.default_int_handler)",
        setup,
        "from bayesalt.cli.main import script",
        "script()",
    ]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, "-c", "\n".join(code), *line.split()]
    return subprocess.run(command, text=True, timeout=120, **streams)


@pytest.fixture
def full():
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    with Path("/dev/full").open("w") as device:
        yield device


def test_a_closed_pipe_is_quiet_and_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    run = process("priors --csv out.csv", stdout=writer)
    os.close(writer)
    assert (run.returncode, run.stderr) == (128 + signal.SIGPIPE, "wrote out.csv\n")
    assert Path("out.csv").stat().st_size


@pytest.mark.parametrize("line", ["priors --csv out.csv", "--help"])
def test_a_full_output_is_an_error_and_loses_no_file(full, line):
    run = process(line, stdout=full)
    assert run.returncode == 2
    assert run.stderr.splitlines()[-1].startswith("error: ")
    assert "No space left" in run.stderr
    assert "Traceback" not in run.stderr
    assert Path("out.csv").exists() == ("--csv" in line)


def test_a_full_standard_error_costs_no_answer(full, cli):
    run = process("priors --csv out.csv", stderr=full)
    assert (run.returncode, run.stdout) == (0, cli("priors").out)


def test_every_file_is_there_before_the_first_word(cli, monkeypatch):
    seen = []

    class Watched(io.StringIO):
        def write(self, text):
            seen.append({path.name for path in Path().iterdir()})
            return len(text)

    monkeypatch.setattr("bayesalt.present.plot.gallery.render", lambda *_, **__: b"")
    monkeypatch.setattr("bayesalt.analysis.report.to_html", lambda *_: "")
    monkeypatch.setattr(sys, "stdout", Watched())
    monkeypatch.setattr(sys, "stderr", Watched())
    outputs = "--save a.nc --csv a.csv --excel a.xlsx --plots plots --report a.html"
    assert cli(f"fit data.csv {FIT} {outputs}").status == 0
    assert seen[0] == {"data.csv", "a.nc", "a.csv", "a.xlsx", "plots", "a.html"}


@pytest.mark.parametrize(("error", "status"), [(OSError(28, "full"), 2), (KeyError("odd"), 1)])
def test_a_file_that_fails_costs_neither_the_answer_nor_another(cli, monkeypatch, error, status):
    def fail(*_):
        raise error

    Path("out.csv").write_text("earlier")
    monkeypatch.setattr("csv.writer", fail)
    run = cli("priors --csv out.csv --excel out.xlsx")
    assert (run.status, run.out) == (status, cli("priors").out)
    assert "wrote out.xlsx\nerror: " in run.err
    assert Path("out.csv").read_text() == "earlier"
    assert sorted(os.listdir()) == ["data.csv", "out.csv", "out.xlsx"]  # noqa: PTH208


@pytest.fixture(params=["< data.csv", "cat data.csv |"])
def _data_on_standard_input(request, monkeypatch, _folder):
    source = "data.csv"
    if "|" in request.param:
        source, writer = os.pipe()
        os.write(writer, Path("data.csv").read_bytes())
        os.close(writer)
    with open(source) as stream:  # noqa: PTH123 - it may be a descriptor
        monkeypatch.setattr(sys, "stdin", stream)
        yield


@pytest.mark.usefixtures("_data_on_standard_input")
def test_the_file_on_standard_input_is_not_overwritten(cli, transistor_csv):
    run = cli("fit - --csv data.csv")
    assert (run.status, run.out) == (2, "")
    assert "would overwrite the file on standard input" in run.err
    assert Path("data.csv").read_bytes() == transistor_csv.read_bytes()


@pytest.mark.usefixtures("_data_on_standard_input")
def test_standard_input_is_read_whole_and_another_file_replaced(cli):
    Path("out.csv").write_text("earlier")
    found = cli(f"fit - {FIT} --csv out.csv --json").json
    assert found["data"] == cli(f"fit data.csv {FIT} --json").json["data"]
    assert "predictions" in Path("out.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit data.csv --plots plots", "could overwrite data.csv"),
        ("fit table.svg --plots . --plot-format svg", "could overwrite table.svg"),
        ("fit data.csv --plots new --save new/joint.png", "named like one of the plots"),
        ("fit ~/data.csv --csv data.csv", "would overwrite ~/data.csv"),
    ],
)
def test_an_input_under_another_name_is_not_overwritten(cli, monkeypatch, line, message):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    shutil.copyfile("data.csv", "table.svg")
    Path("plots").mkdir()
    Path("plots/probability.png").symlink_to("../data.csv")
    run = cli(line)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_replaced_file_keeps_its_permissions(mode):
    (path := Path("data.csv")).chmod(mode)
    with replacing(path) as partial:
        partial.write_text("new")
        assert partial.stat().st_mode & 0o077 == 0
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_new_file_has_the_usual_permissions():
    with replacing(Path("new")) as partial:
        partial.write_text("new")
    assert Path("new").stat().st_mode == Path("data.csv").stat().st_mode


def test_only_an_ordinary_file_is_replaced():
    os.mkfifo("queue.png")
    with pytest.raises(ba.InputError, match="not an ordinary file"), replacing(Path("queue.png")):
        pass


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_while_writing_leaves_no_partial_file(name, status):
    Path("out.csv").write_text("earlier")
    run = process(
        "priors --csv out.csv", f"os.fsync = lambda _: signal.raise_signal(signal.{name})"
    )
    assert (run.returncode, run.stdout, run.stderr) == (status, "", "")
    assert sorted(os.listdir()) == ["data.csv", "out.csv"]  # noqa: PTH208
    assert Path("out.csv").read_text() == "earlier"


LIBRARY = """
from bayesalt.analysis.examples import PriorsAnalysis
run = PriorsAnalysis.run
class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def dropped():
    Finalised()
    while True:
        time.sleep(0.01)
def caught():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        pass
def changed():
    caught()
    raise ImportError
PriorsAnalysis.run = lambda self, progress: {}() or run(self)
"""


@pytest.mark.parametrize("fate", ["dropped", "caught", "changed"])
def test_ctrl_c_holds_whatever_a_library_does_with_it(fate):
    run = process("priors --csv out.csv", LIBRARY.format(fate))
    assert (run.returncode, run.stdout, run.stderr) == (130, "", "")
    assert not Path("out.csv").exists()


def test_ctrl_c_in_nuts_cancels_it_and_gives_no_answer(cli, monkeypatch):
    cancelled = []

    def wait():
        raise KeyboardInterrupt

    def sample(*_, blocking=True, **__):
        assert not blocking, "nutpie would catch Ctrl-C, and return the draws so far"
        return SimpleNamespace(wait=wait, cancel=lambda: cancelled.append(True))

    monkeypatch.setattr("bayesalt.inference.nuts._sampler", lambda *_: None)
    monkeypatch.setattr("nutpie.sample", sample)
    run = cli(f"fit data.csv {FIT} --engine nuts --save fit.nc")
    assert (run.status, run.out, cancelled) == (130, "", [True])
    assert run.err == "NUTS is running, which can take a minute or more.\n"
    assert not Path("fit.nc").exists()
