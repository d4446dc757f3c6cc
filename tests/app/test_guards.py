"""What the app refuses, on a server that this file starts."""

import http.client
import io
import signal
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from bayesalt.analysis.examples import shipped
from bayesalt.analysis.memory import remembering
from bayesalt.analysis.run import as_toml, read_analysis
from bayesalt.app.drafts import MOST_BYTES, Drafts, file_name
from bayesalt.app.opening import open_files, open_path
from bayesalt.app.pages import make_site
from bayesalt.app.worker import Job
from bayesalt.errors import InputError
from bayesalt.fitting.fit import Fit
from tests.app.conftest import started


def status(address, path=None, method="GET", **headers):
    place = urlsplit(address)
    connection = http.client.HTTPConnection(place.hostname, place.port)
    connection.request(method, path or place.path, headers=headers)
    return connection.getresponse().status


def test_nothing_is_served_without_the_token(app):
    token = urlsplit(address := app[1]).path.strip("/")
    assert len(token) >= 32
    assert status(address) == status(address, f"/{token}/static/app.js") == 200
    for path in ("/", "/static/app.js", f"/{token[:-1]}/", f"/x/{token}/", "/%C3%A9/"):
        assert status(address, path) == 403


def test_another_host_or_origin_is_refused(app):
    port = urlsplit(address := app[1]).port
    assert status(address, Host=f"localhost:{port}") == 200
    assert status(address, Host=f"example.invalid:{port}") == 403
    for origin in ("http://example.invalid", "null", f"http://127.0.0.1:{port}.invalid"):
        assert status(address, method="POST", Origin=origin) == 403
    assert status(address, method="POST", Origin=f"http://127.0.0.1:{port}") == 400


def test_it_listens_on_this_machine_alone(app):
    sockets = psutil.Process(app[0].pid).net_connections()
    assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}


def test_a_port_in_use_is_named(app, cli):
    run = cli(f"app --no-browser --port {urlsplit(app[1]).port}")
    assert (run.status, "Leave out --port" in run.err) == (2, True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_its_files_and_its_worker_go_when_it_stops(tmp_path, transistor_csv, stop):
    with started(tmp_path, transistor_csv) as (process, address):
        assert status(address) == 303
        assert len(list(tmp_path.rglob("*.csv"))) == 1
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
        process.wait(60)
    assert list(tmp_path.iterdir()) == []
    left = psutil.wait_procs(children, 2)[1]
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []


@pytest.fixture
def drafts(tmp_path):
    (tmp_path / "app").mkdir()
    return Drafts(tmp_path / "app")


@pytest.mark.parametrize("option", ["data", "profile", "use_profile", "prior_from", "fleet"])
def test_no_field_can_name_a_file(drafts, transistor_csv, option):
    draft, client = open_path(drafts, transistor_csv), make_site(drafts, None).test_client()
    before, path = draft.order().key, str(transistor_csv)
    posted = {f"{kind}.{name}": path for kind in ("set", "pick") for name in (option, "report")}
    client.post(f"/analysis/{draft.name}/data", data=posted | {"set.scheduler": "tcp://x.invalid"})
    assert draft.order().key == before
    client.post(
        f"/analysis/{draft.name}/data", data={"do": f'{{"add": {{"{option}": ["{path}"]}}}}'}
    )
    with pytest.raises(InputError, match="is a file"):
        draft.order()


def test_a_cell_of_a_plan_cannot_name_a_file(drafts, transistor_csv):
    draft = drafts.new("plan")
    draft.typed["own"] = [f"units=5, Profile = {transistor_csv}"]
    with pytest.raises(InputError, match="only from a terminal"):
        draft.order()


def test_an_uploaded_analysis_reads_only_what_came_with_it(drafts, transistor_csv, tmp_path):
    written = f'data = "{transistor_csv}"\nreport = "{tmp_path}/a.html"\n'.encode()
    with pytest.raises(InputError, match=r"^a.toml: It reads transistor_2n3904.csv. Choose"):
        open_files(drafts, {"a.toml": written})
    order = open_files(drafts, {"a.toml": written, transistor_csv.name: b"hours\n5\n"}).order()
    assert (order.folder / order.analysis.data).read_bytes() == b"hours\n5\n"
    assert order.analysis.report is None


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_zip_file_stays_within_its_folder_and_the_limit(drafts, tmp_path):
    draft = open_files(drafts, {"a.zip": zipped({"../../out.csv": "hours\n5\n"})})
    assert list(tmp_path.rglob("*.csv")) == [draft.folder / "out.csv"]
    with pytest.raises(InputError, match="over 50 MB"):
        open_files(drafts, {"a.zip": zipped({"a.csv": bytes(MOST_BYTES + 1)})})


def test_an_upload_over_the_stated_limit_is_refused(drafts):
    client = make_site(drafts, None).test_client()
    assert "up to 50 MB" in client.get("/").text
    reply = client.post("/", data={"files": (io.BytesIO(bytes(MOST_BYTES + 1)), "a.csv")})
    assert (reply.status_code, "That is over 50 MB" in reply.text, drafts.all) == (413, True, {})


@pytest.mark.parametrize(
    ("given", "safe"),
    [
        ("C:\\a\\Öfen 1.xlsx", "Öfen 1.xlsx"),
        ("..", "table"),
        ("-", "table"),
        ("con.csv", "_con.csv"),
        ("a\r\nb.csv", "a__b.csv"),
    ],
)
def test_a_files_name_is_made_safe(given, safe):
    assert file_name(given) == safe


@pytest.mark.parametrize(
    "path", sorted((shipped() / "models").glob("*.toml")), ids=lambda p: p.stem
)
def test_a_form_makes_the_same_analysis_as_the_file(drafts, path):
    draft, written = open_path(drafts, path), read_analysis(path)
    order, client = draft.order(), make_site(drafts, None).test_client()
    (again := draft.folder / "again.toml").write_text(as_toml(order.analysis), "utf-8")
    for analysis in (order.analysis, read_analysis(again).analysis):
        for name, value in vars(written.analysis).items():
            found = getattr(analysis, name)
            if isinstance(value, Path):
                assert (draft.folder / found).read_bytes() == value.read_bytes()
            else:
                assert found == value or (name, found) == ("relation", ["arrhenius"])
    for step in ("data", "model", "question", "test"):
        page = client.get(f"/analysis/{draft.name}/{step}", follow_redirects=True)
        assert (page.status_code, 'class="error question"' in page.text) == (200, False)
        assert page.text.count('role="alert"') == 1


def test_an_apostrophe_in_a_field_is_no_quotation(drafts, transistor_csv):
    draft, client = open_path(drafts, transistor_csv), make_site(drafts, None).test_client()
    posted = {"set.prior": "0.7(Joe's)"}
    page = client.post(f"/analysis/{draft.name}/model", data=posted, follow_redirects=True)
    assert (page.status_code, "Cannot read" in page.text) == (200, True)


def answered(draft):
    """The address from which to download its analysis, as if the worker had answered it."""
    (job := Job("answer", (order := draft.order(),))).end("an answer", None)
    draft.jobs["answer"] = order.key, job
    return f"/analysis/{draft.name}/{order.key}/download/analysis"


def test_a_download_is_of_the_answer_shown_whatever_another_tab_chose(drafts, transistor_csv):
    draft, client = open_path(drafts, transistor_csv), make_site(drafts, None).test_client()
    address = answered(draft)
    client.post(f"/analysis/{draft.name}/data", data={"command": "degrade"})
    assert open_files(drafts, {"a.zip": client.get(address).data}).command == "fit"


@pytest.mark.parametrize(
    ("title", "saved"), [([], "transistor_2n3904"), (["Rev. 1.2 at 3.3 V"], "Rev. 1.2 at 3.3 V")]
)
def test_a_download_is_named_by_the_title_or_the_table(drafts, transistor_csv, title, saved):
    draft, client = open_path(drafts, transistor_csv), make_site(drafts, None).test_client()
    draft.typed["title"] = title
    assert f'"{saved} analysis.zip"' in client.get(answered(draft)).headers["Content-Disposition"]


def test_a_new_question_needs_no_new_fit_but_a_new_model_does(drafts, transistor_csv, monkeypatch):
    draft, fits, fit = open_path(drafts, transistor_csv), [], Fit.of
    monkeypatch.setattr(
        Fit, "of", staticmethod(lambda *a, **named: fits.append(1) or fit(*a, **named))
    )
    monkeypatch.chdir(draft.folder)

    def fitted(**typed):
        draft.typed |= {name: [text] for name, text in typed.items()}
        fits.clear()
        with remembering((order := draft.order()).analysis, order.contents.get):
            assert order.analysis.run().subject.model.use == order.analysis.use
        return bool(fits)

    assert fitted(use="temperature=55C", prior="Ea=0.6..1.1")
    assert not fitted(use="temperature=70C", require="B10=5y", time="3y")
    assert fitted(exclude="line=4")
    assert fitted(prior="B10=1y..90y")
    assert fitted(use="temperature=80C")
    draft.keep("data", transistor_csv.name, transistor_csv.read_bytes().replace(b"108", b"109"))
    assert fitted()
