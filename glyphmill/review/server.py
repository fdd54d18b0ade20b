"""The review server. It has no passwords, so it answers only this machine and its own pages."""

import gc
import io
import logging
import socket
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
from flask import Flask, Response, abort, jsonify, request, send_file, send_from_directory
from waitress import create_server
from werkzeug.exceptions import HTTPException

from extractor.errors import ScanError, one_page
from glyphmill.audit.collation import differences, write_csv, write_steady_csv
from glyphmill.audit.report import STATIC, Preview, write_preview
from glyphmill.errors import GlyphmillError
from glyphmill.pipeline.publish import bring_up_to_date
from glyphmill.pipeline.viewing import make_current, viewed
from glyphmill.review.api import add_api
from glyphmill.review.desk import Desk
from glyphmill.review.writing import login, write_out
from glyphmill.store.errors import StorageError
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import open_ledger
from glyphmill.store.scans import missing_scans, open_page
from glyphmill.system.console import command, say, warn

LOOPBACK = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none';"
    " base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
OWN_STATIC = Path(__file__).parent / "static"
ADDED_TO_REPORT = """<link rel="stylesheet" href="review/review.css">
<script type="module" src="review.js"></script>
"""
# A scan with more pixels would take seconds to pack without loss.
LARGEST_PNG, JPEG_QUALITY = 2_000_000, 95


def create_app(run: RunFolder, reviewer: str) -> Flask:
    make_current(run)
    app, desk = Flask(__name__, static_folder=None), Desk(run)
    desk.count_totals()
    # The reasons of the funnel stand in the order of the pipeline.
    app.json.sort_keys = False  # type: ignore[attr-defined]
    # A name that merely resolves to loopback would let another site read the run.
    app.config.update(TRUSTED_HOSTS=[LOOPBACK, "localhost"], MAX_CONTENT_LENGTH=2**20)
    app.before_request(_refuse_other_sites)
    if run.original:
        app.before_request(_refuse_edits)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, _as_json)
    _add_files(app, desk)
    add_api(app, desk, reviewer)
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
    if request.endpoint == "full_scan" and response.status_code == 200:
        # It is named by its content, and is shown anew after each edit of its page.
        response.headers["Cache-Control"] = "private, max-age=3600"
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
        return page.replace("</head>", f"{ADDED_TO_REPORT}</head>")

    @app.get("/review.js")
    def script() -> Response:
        return _asset(OWN_STATIC, "review.js")

    @app.get("/review/<name>")
    def own_asset(name: str) -> Response:
        return _asset(OWN_STATIC / "review", name)

    @app.get("/report/<name>")
    def asset(name: str) -> Response:
        return _asset(STATIC / "report", name)

    @app.get("/scans/full/<scan_hash>-<int(max=1000000):frame>-<int:width>")
    def full_scan(scan_hash: str, frame: int, width: int) -> Response:
        with desk.sitting() as sitting:
            pages = sitting.ledger.pages_of_scan(scan_hash, frame)
        page = next((page for page in pages if page.width == width), None) or abort(404)
        try:
            with desk.decoding, one_page():
                pixels = open_page(desk.run, page)
            desk.memory.greys(page)
        except ScanError as error:
            abort(404, str(error))
        pixels = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR)
        if page.width * page.height <= LARGEST_PNG:
            return Response(cv2.imencode(".png", pixels)[1].tobytes(), mimetype="image/png")
        packed = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
        return Response(packed.tobytes(), mimetype="image/jpeg")

    @app.get("/scans/<scan_hash>-<int(max=1000000):frame>.jpg")
    def scan(scan_hash: str, frame: int) -> Response:
        with desk.sitting() as sitting:
            pages = sitting.ledger.pages_of_scan(scan_hash, frame) or abort(404)
        preview = Preview(desk.run, pages[0])
        with desk.decoding:
            if not preview.path.exists() and (error := write_preview(preview)):
                abort(404, error)
        return _from_run(desk.run, preview.path, "image/jpeg")

    @app.get("/steady.csv")
    def steady() -> Response:
        with desk.sitting() as sitting, TemporaryDirectory() as folder:
            write_steady_csv(sitting.steady_differences(), path := Path(folder, "steady.csv"))
            return send_file(io.BytesIO(path.read_bytes()), "text/csv")

    @app.get("/collation.csv")
    def collation() -> Response:
        with desk.sitting() as sitting, TemporaryDirectory() as folder:
            write_csv(differences(sitting.ledger), path := Path(folder, "collation.csv"))
            return send_file(io.BytesIO(path.read_bytes()), "text/csv")


def _asset(folder: Path, name: str) -> Response:
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return send_from_directory(folder, name, mimetype=kind)


def _from_run(run: RunFolder, path: Path, kind: str) -> Response:
    homes = filter(None, (run.path, run.original))
    if not any(path.resolve().is_relative_to(home.resolve()) for home in homes):
        abort(404)
    return send_file(io.BytesIO(path.read_bytes()), kind)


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
    app = create_app(run, name or login())
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server: Any = create_server(app, sockets=[listener], ident="glyphmill")
    # Or the collector would walk every imported module in the middle of an edit.
    gc.freeze()
    on_ready(f"http://{LOOPBACK}:{server.effective_port}/")
    server.run()
    try:
        if write_out(run):
            say(f"Corrections are written to {run.dataset}")
    except GlyphmillError as error:
        warn(f"{error}. The corrections are saved; to apply them: {command('curate', run.path)}")
