"""The review server. It has no passwords, so it answers only this machine and its own pages."""

import getpass
import io
import logging
import socket
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flask import Flask, Response, abort, jsonify, request, send_file, send_from_directory
from waitress import create_server
from werkzeug.exceptions import HTTPException

from glyphmill.audit.collation import differences, write_csv
from glyphmill.audit.report import STATIC, Preview, has_report, write_preview, write_report
from glyphmill.errors import GlyphmillError
from glyphmill.pipeline.publish import bring_up_to_date
from glyphmill.pipeline.viewing import viewed
from glyphmill.review.desk import TOTALS, Desk
from glyphmill.store.errors import StorageError
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.store.scans import missing_scans
from glyphmill.system.console import command, say, warn
from glyphmill.system.executors import open_executor

LOOPBACK = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none';"
    " base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
LONGEST_NAME = 80


def create_app(run: RunFolder, reviewer: str) -> Flask:
    app, desk = Flask(__name__, static_folder=None), Desk(run)
    with desk.sitting() as sitting:
        for name in TOTALS:
            sitting.total(name)
    # A name that merely resolves to loopback would let another site read the run.
    app.config.update(TRUSTED_HOSTS=[LOOPBACK, "localhost"], MAX_CONTENT_LENGTH=2**20)
    app.before_request(_refuse_other_sites)
    if run.original:
        app.before_request(_refuse_edits)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, _as_json)
    _add_files(app, desk)
    _add_api(app, desk, reviewer)
    return app


def _refuse_other_sites() -> None:
    if request.method == "POST":
        own = f"http://{request.host}"
        foreign = request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin"
        # A form cannot send JSON, and a script elsewhere would need a permission that is never given.
        if foreign or request.headers.get("Origin", own) != own or not request.is_json:
            abort(403, "edits are taken only from the review page itself")


def _refuse_edits() -> None:
    if request.method == "POST":
        abort(403, "this run is read-only: copy it to where you can write, and review the copy")


def _with_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


def _as_json(error: Exception) -> tuple[Response, int]:
    if isinstance(error, HTTPException):
        return jsonify(error=error.description), error.code or 500
    if isinstance(error, GlyphmillError | UnicodeError | RecursionError):
        return jsonify(error=str(error)), 400
    if not isinstance(error, OSError | StorageError):
        warn(f"{request.path}: {error!r}")
    return jsonify(error=f"not done: {error}"), 500


def _add_files(app: Flask, desk: Desk) -> None:
    @app.get("/")
    def index() -> str:
        page = (STATIC / "index.html").read_text(encoding="utf-8")
        return page.replace("</head>", '<script defer src="review.js"></script>\n</head>')

    @app.get("/review.js")
    def script() -> Response:
        return send_file(Path(__file__).with_name("review.js"), "text/javascript")

    @app.get("/report/<name>")
    def asset(name: str) -> Response:
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        return send_from_directory(STATIC / "report", name, mimetype=kind)

    @app.get("/scans/<scan_hash>-<int(max=1000000):frame>.jpg")
    def scan(scan_hash: str, frame: int) -> Response:
        with desk.sitting() as sitting:
            pages = sitting.ledger.pages_of_scan(scan_hash, frame) or abort(404)
        preview = Preview(desk.run, pages[0])
        if not preview.path.exists() and (error := write_preview(preview)):
            abort(404, error)
        return _from_run(desk.run, preview.path, "image/jpeg")

    @app.get("/collation.csv")
    def collation() -> Response:
        with desk.sitting() as sitting, TemporaryDirectory() as folder:
            write_csv(differences(sitting.ledger), path := Path(folder, "collation.csv"))
            return send_file(io.BytesIO(path.read_bytes()), "text/csv")


def _from_run(run: RunFolder, path: Path, kind: str) -> Response:
    homes = filter(None, (run.path, run.original))
    if not any(path.resolve().is_relative_to(home.resolve()) for home in homes):
        abort(404)
    return send_file(io.BytesIO(path.read_bytes()), kind)


def _add_api(app: Flask, desk: Desk, reviewer: str) -> None:
    def field(name: str, kind: type, default: Any) -> Any:
        body = request.get_json()
        value = body.get(name, default) if isinstance(body, dict) else abort(400)
        if value is not default and type(value) is not kind:
            abort(400, f"{name} must be of type {kind.__name__}")
        return value

    def who() -> str:
        return field("name", str, "").strip()[:LONGEST_NAME] or reviewer

    def ids() -> list[str]:
        return list(map(str, field("ids", list, [])))

    @app.get("/api/view/<path:name>")
    def view(name: str) -> Response:
        with desk.sitting() as sitting:
            found = sitting.view(name, request.args.get("q", ""))
        return abort(404) if found is None else jsonify(found)

    @app.get("/api/status")
    def status() -> Response:
        with desk.sitting() as sitting:
            return jsonify(name=reviewer, **sitting.status())

    @app.post("/api/edit")
    def edit() -> Response:
        with desk.sitting() as sitting:
            number = sitting.edit(who(), field("action", str, ""), ids(), field("label", str, ""))
            return jsonify(edit=number, glyphs=sitting.states(ids()), **sitting.status())

    @app.post("/api/undo")
    def undo() -> Response:
        wanted = field("edit", int, None)
        with desk.sitting() as sitting:
            sitting.states(ids())  # bad ids must fail before anything is undone
            number = sitting.undo(who(), wanted and wanted % 2**62)
            return jsonify(edit=number, glyphs=sitting.states(ids()), **sitting.status())

    @app.post("/api/publish")
    def publish() -> Response:
        with desk.lock:
            _publish(desk.run)
        return status()


def _publish(run: RunFolder) -> bool:
    """Write new corrections to the dataset and the report; False if there were none."""
    with run.writing():
        before = run.record().get("published")
        bring_up_to_date(run)
        changed = run.record()["published"] != before
        if changed and has_report(run):
            with open_executor() as executor:
                write_report(run, executor)
    return changed


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "reviewer"


def _listening(port: int) -> socket.socket:
    """waitress would ask to reuse the address, which on Windows lets two servers share a port."""
    listener = socket.socket()
    exclusive = getattr(socket, "SO_EXCLUSIVEADDRUSE", None)
    listener.setsockopt(socket.SOL_SOCKET, exclusive or socket.SO_REUSEADDR, 1)
    try:
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise GlyphmillError(
            f"port {port}: {error.strerror}: choose another with --port"
        ) from error
    return listener


def serve(run: RunFolder, port: int, name: str | None, on_ready: Callable[[str], None]) -> None:
    with _listening(port) as listener, viewed(run) as folder:
        with open_ledger(folder) as ledger:
            if missing := missing_scans(folder, ledger):
                warn(f"only pages that the report has can be shown, since {missing}")
        if folder.original:
            warn(f"{run.path}: it is read-only, so it can be viewed but not edited")
            bring_up_to_date(folder)
        _serve(folder, listener, name, on_ready)


def _serve(
    run: RunFolder, listener: socket.socket, name: str | None, on_ready: Callable[[str], None]
) -> None:
    app = create_app(run, name or _login())
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server: Any = create_server(app, sockets=[listener], ident="glyphmill")
    on_ready(f"http://{LOOPBACK}:{server.effective_port}/")
    server.run()
    try:
        if _publish(run):
            say(f"Corrections are written to {run.dataset}")
    except GlyphmillError as error:
        warn(f"{error}. The corrections are saved; to apply them: {command('curate', run.path)}")
