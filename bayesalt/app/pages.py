"""The app's addresses. Every change is posted, and answered with the address of a page."""

import io
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import flask
import jinja2
from flask import abort, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue as Response
from werkzeug.exceptions import HTTPException

from bayesalt.analysis import wording
from bayesalt.analysis.examples import shipped
from bayesalt.analysis.run import read_analysis
from bayesalt.analysis.vocabulary import LABELS
from bayesalt.app import forms, steps, views
from bayesalt.app.drafts import MOST_BYTES, Draft, Drafts, file_name
from bayesalt.app.opening import TOO_LARGE, bundle, open_files, open_path
from bayesalt.app.orders import DOWNLOADS, Order
from bayesalt.app.worker import Job, Worker
from bayesalt.errors import BayesaltError, InputError
from bayesalt.present.report.page import read_asset
from bayesalt.tables.roles.assign import ROLES

_SOON = 1.0  # seconds for which a page waits, before it shows progress instead
_PICTURE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
site = flask.Blueprint("site", __name__)


@dataclass(frozen=True)
class Complaint:
    """An error, and the option beside which it is shown: empty for the head of the page."""

    message: str
    option: str

    @classmethod
    def of(cls, error: BayesaltError, draft: Draft) -> "Complaint":
        message = str(error).replace(f"{draft.folder}/", "").replace(f"{draft.folder}\\", "")
        named = [p.options[0][0] for p in wording.pieces(message) if not isinstance(p, str)]
        known = [getattr(error, "option", None), *named] if isinstance(error, InputError) else []
        return cls(message, next((name for name in known if name in draft.options), None) or "")


def make_site(drafts: Drafts, worker: Worker) -> flask.Flask:
    app = flask.Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=MOST_BYTES, MAX_FORM_MEMORY_SIZE=MOST_BYTES)
    app.extensions |= {"drafts": drafts, "worker": worker}
    own, report = jinja2.PackageLoader(__name__), jinja2.PackageLoader("bayesalt.present", "report")
    app.jinja_loader = jinja2.ChoiceLoader([own, report])
    app.jinja_options = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals |= {"wording": wording, "forms": forms, "steps": steps, "views": views}
    app.jinja_env.globals |= {
        "LABELS": LABELS,
        "ROLES": ROLES,
        "DOWNLOADS": DOWNLOADS,
        "MOST_BYTES": MOST_BYTES,
    }
    app.jinja_env.filters["label"] = LABELS.get
    app.register_blueprint(site)
    return app


def _drafts() -> Drafts:
    drafts: Drafts = flask.current_app.extensions["drafts"]
    return drafts


def _worker() -> Worker:
    worker: Worker = flask.current_app.extensions["worker"]
    return worker


def _draft(name: str) -> Draft:
    return _drafts().all.get(name) or abort(404)


def _to(draft: Draft, step: str, **more: Any) -> Response:
    return redirect(url_for(".page", name=draft.name, step=step, **more), 303)


def _examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped() / "models").glob("*.toml"))}


def _home(error: str = "", status: int = 200, pasted: str = "") -> Response:
    examples = {name: read_analysis(path).analysis.title for name, path in _examples().items()}
    drafts = list(_drafts().all.values())[::-1]
    page = render_template(
        "home.jinja", examples=examples, drafts=drafts, error=error, pasted=pasted
    )
    return page, status


@site.get("/")
def home() -> Response:
    return _home()


@site.app_errorhandler(HTTPException)
def refused(error: HTTPException) -> Response:
    said = {404: "There is no such page.", 413: TOO_LARGE}
    said[409] = "That analysis has changed since, in another tab. Open it again below."
    return _home(
        said.get(error.code or 0, "That did not work. Go back, and try again."), error.code or 500
    )


@site.get("/report.css")
def report_style() -> Response:
    return flask.Response(read_asset("page.css"), mimetype="text/css")


@site.post("/")
def start() -> Response:
    form = request.form
    files = {one.filename: one.read() for one in request.files.getlist("files") if one.filename}
    try:
        if form.get("command") in steps.IN_THE_OPEN:
            draft = _drafts().new(form["command"])
        elif "example" in form:
            draft = open_path(_drafts(), _examples().get(form["example"]) or abort(404))
        elif files or form.get("pasted", "").strip():
            draft = open_files(_drafts(), files or {"pasted cells.txt": form["pasted"].encode()})
        else:
            raise InputError("Choose a file, or paste some cells.")
    except InputError as error:
        return _home(str(error), 400, form.get("pasted", ""))
    return first_step(draft.name)


@site.get("/analysis/<name>/")
def first_step(name: str) -> Response:
    return _to(draft := _draft(name), next(iter(steps.steps_of(draft.command))))


@site.post("/analysis/<name>/<step>")
def change(name: str, step: str) -> Response:
    with (draft := _draft(name)).lock:
        try:
            forms.take(draft, request)
        except (ValueError, TypeError, AttributeError):  # no page of ours posts that
            abort(400)
        going = request.form.get("go", step)
        if "go" in request.form and "answer" in draft.jobs and draft.jobs["answer"][1].error:
            del draft.jobs["answer"]  # to try again
        if (kind := request.form.get("cancel", "")) in draft.jobs:
            _worker().cancel(draft.jobs[kind][1])
        if "compare" in request.form:
            draft.jobs.pop("compare", None)
            with suppress(InputError):  # the answer's page says what is wrong
                _job(draft, "compare", _comparison(draft))
            return _to(draft, "answer", _anchor="compare")
    return _to(draft, going)


@site.get("/analysis/<name>/<step>")
def page(name: str, step: str) -> Response:
    draft = _draft(name)
    if step == "answer":
        return _answer(draft)
    if step not in steps.steps_of(draft.command):
        return first_step(name)
    with draft.lock:
        shown: dict[str, Any] = {"data": _data, "model": _model}.get(step, _question)(draft)
        fault = shown.pop("fault", None) or _last_fault(draft, step)
        return render_template(f"{step}.jinja", draft=draft, step=step, fault=fault, **shown)


def _data(draft: Draft) -> dict[str, Any]:
    view = views.table_view(draft)
    return {"view": view, "fault": view.error and Complaint.of(view.error, draft)}


def _model(draft: Draft) -> dict[str, Any]:
    shown: dict[str, Any] = {"relations": ([], []), "priors": []}
    try:
        shown["relations"] = views.relations(draft)
        shown["priors"] = views.prior_views(views.study_of(draft))
    except InputError as error:
        fault = Complaint.of(error, draft)
        shown["fault"] = None if fault.option == "use" else fault  # the next step asks for that
        with suppress(InputError):  # a prior that cannot be read keeps its field
            shown["priors"] = views.prior_views(views.study_of(draft, with_priors=False))
    return shown


def _question(draft: Draft) -> dict[str, Any]:
    for with_priors in (False, True) if draft.command not in steps.IN_THE_OPEN else ():
        with suppress(InputError):  # then the condition is one plain field
            study = views.study_of(draft, with_priors)
            return {"stresses": views.stress_views(draft, study), "time_unit": study.time_unit}
    return {"stresses": None, "time_unit": None}


def _order(draft: Draft) -> Order:
    return draft.order(draft.command, None, **views.suggested(draft))


def _comparison(draft: Draft) -> Order:
    """The chosen model among its usual rivals. Only the ranking and the B-life are asked for."""
    chosen = (draft.typed | views.suggested(draft)).get("relation", [])
    suited = views.relations(draft)[0]
    instead: dict[str, list[str]] = {name: [] for name in ("continue_", "solve", "part_id")}
    instead["relation"] = suited if chosen[0] in suited else chosen
    rivals = {
        "dist": "weibull lognormal loglogistic exponential",
        "path": "linear power exponential",
    }
    name = "path" if draft.command == "degrade" else "dist"
    instead[name] = [*draft.typed.get(name, []), *rivals[name].split()]
    options = [option for option in draft.options if option not in ("part", "prior_predictive")]
    return draft.order("degrade" if name == "path" else "compare", options, **instead)


def _job(draft: Draft, kind: str, order: Order) -> Job:
    """The one for this order. One for an earlier order is no longer wanted."""
    key, job = draft.jobs.get(kind, ("", None))
    if job is None or key != order.key:
        if job and time.monotonic() - job.began > 3 * _SOON:
            _worker().cancel(job)
        draft.jobs[kind] = order.key, (job := _worker().submit("answer", order))
    return job


def _current(draft: Draft, kind: str, order: Callable[[Draft], Order]) -> Job | None:
    with suppress(InputError):
        if kind in draft.jobs and draft.jobs[kind][0] == order(draft).key:
            return draft.jobs[kind][1]
    return None


def _last_fault(draft: Draft, step: str) -> Complaint | None:
    """What stopped the answer, if it belongs to this step and nothing has changed since."""
    try:
        _order(draft)
        error = (job := _current(draft, "answer", _order)) and job.error
    except InputError as found:
        error = found
    fault = Complaint.of(error, draft) if isinstance(error, InputError) else None
    return fault if fault and _step_for(fault, draft) == step else None


def _step_for(fault: Complaint, draft: Draft) -> str:
    last = list(steps.steps_of(draft.command))[-1]
    return steps.step_of(fault.option, draft.command) if fault.option else last


def _answer(draft: Draft) -> Response:
    with draft.lock:
        try:
            if "data" in draft.options:
                views.data_of(draft)
        except InputError:
            return _to(draft, "data")
        try:
            job = _job(draft, "answer", order := _order(draft))
        except InputError as error:
            return _to(draft, _step_for(Complaint.of(error, draft), draft))
    job.ended.wait(_SOON)
    with draft.lock:
        if isinstance(job.error, InputError):
            fault = Complaint.of(job.error, draft)
            return _to(draft, _step_for(fault, draft), _anchor=fault.option or None)
        shown = {"job": job, "key": order.key, "rivals": _current(draft, "compare", _comparison)}
        template = "answer.jinja" if job.value else "waiting.jinja"
        return render_template(
            template, draft=draft, step="answer", fault=None, **shown, **_question(draft)
        )


@site.get("/analysis/<name>/progress/<kind>")
def progress(name: str, kind: str) -> Response:
    job = (_draft(name).jobs.get(kind) or abort(404))[1]
    ended, (stage, done, total) = job.ended.wait(_SOON / 2), job.progress
    seconds = round(time.monotonic() - job.began)
    return {"ended": ended, "stage": stage, "done": done, "total": total, "seconds": seconds}


def _shown_order(draft: Draft, key: str) -> Order:
    """That of the page that asks, which another tab may have changed since."""
    orders = (job.arguments[0] for known, job in draft.jobs.values() if known == key and job.value)
    order: Order = next(orders, None) or abort(409)
    return order


def _fetched(function: str, order: Order, name: str) -> Job:
    (job := _worker().submit(function, order, name, later=function == "figure")).ended.wait()
    return job


@site.get("/analysis/<name>/<key>/plot/<plot>.svg")
def figure(name: str, key: str, plot: str) -> Response:
    picture = _fetched("figure", _shown_order(_draft(name), key), plot).value or abort(404)
    headers = {"Content-Security-Policy": _PICTURE, "Cache-Control": "private, max-age=3600"}
    return flask.Response(picture, mimetype="image/svg+xml", headers=headers)


@site.get("/analysis/<name>/<key>/download/<kind>")
def download(name: str, key: str, kind: str) -> Response:
    draft, ending = _draft(name), (DOWNLOADS.get(kind) or abort(404)).ending
    order = _shown_order(draft, key)
    if kind == "analysis":
        content = bundle(order)
    elif (content := (job := _fetched("download", order, kind)).value) is None:
        return _home(str(job.error), 400)
    title = draft.title if draft.typed.get("title") else Path(draft.title).stem
    stem = Path(file_name(title.replace("/", "_").replace("\\", "_") + ending)).stem
    saved = f"{stem} {kind}{ending}"
    return send_file(io.BytesIO(content), "application/octet-stream", True, saved)
