"""The review server's JSON routes."""

from dataclasses import asdict
from typing import Any

from flask import Flask, Response, abort, jsonify, request

from glyphmill.review import boxes, rescue, settling, shown, verdicts
from glyphmill.review.desk import Desk, Sitting
from glyphmill.review.writing import write_out
from glyphmill.store.records import glyph_id
from glyphmill.system.watching import watching

LONGEST_NAME = 80


def _field(name: str, kind: type, default: Any) -> Any:
    body = request.get_json()
    value = body.get(name, default) if isinstance(body, dict) else abort(400)
    if value is not default and type(value) is not kind:
        abort(400, f"{name} must be of type {kind.__name__}")
    return value


def _ids() -> list[str]:
    return list(map(str, _field("ids", list, [])))


def _text(name: str) -> str:
    return _field(name, str, "")


def _answer(sitting: Sitting, **facts: Any) -> Response:
    return jsonify(glyphs=sitting.states(_ids()), **facts, **sitting.status())


def add_api(app: Flask, desk: Desk, reviewer: str) -> None:
    progress: dict[str, Any] = {}

    def who() -> str:
        return _text("name").strip()[:LONGEST_NAME] or reviewer

    @app.get("/api/view/<path:name>")
    def view(name: str) -> Response:
        with desk.sitting() as sitting:
            found = shown.view(sitting, name, request.args.get("q", ""))
        return abort(404) if found is None else jsonify(found)

    @app.get("/api/status")
    def status() -> Response:
        with desk.sitting() as sitting:
            return jsonify(name=reviewer, **sitting.status())

    @app.post("/api/edit")
    def edit() -> Response:
        with desk.sitting() as sitting:
            outcome = verdicts.judge(sitting, who(), _text("action"), _ids(), _text("label"))
            return _answer(sitting, **asdict(outcome))

    @app.post("/api/type")
    def transcribe() -> Response:
        with desk.sitting() as sitting:
            outcome = verdicts.transcribe(sitting, who(), _ids(), _text("text"))
            return _answer(sitting, **asdict(outcome))

    @app.post("/api/settle")
    def settle() -> Response:
        choice, steady = _text("choice"), _field("steady", bool, False)
        with desk.sitting() as sitting:
            outcome = settling.settle(sitting, who(), choice, _ids(), _text("label"), steady=steady)
            return _answer(sitting, **asdict(outcome))

    @app.post("/api/mend")
    def mend() -> Response:
        action, number, box = _text("action"), _field("page", int, 0), _field("box", list, [])
        with desk.sitting() as sitting:
            sitting.glyphs(_ids())  # bad ids must fail before anything is done
            edit, made = boxes.mend(sitting, who(), action, number, _ids(), box)
            names = [glyph_id(sitting.page(number), box) for box in made]
            return _answer(sitting, edit=edit, made=names, summary=boxes.SUMMARIES[action])

    @app.post("/api/place")
    def place() -> Response:
        choice = _field("page", int, 0), _text("candidate"), _text("text")
        with desk.sitting() as sitting:
            return jsonify(edit=rescue.place(sitting, who(), *choice), **sitting.status())

    @app.post("/api/undo")
    def undo() -> Response:
        wanted = _field("edit", int, None)
        with desk.sitting() as sitting:
            sitting.glyphs(_ids())
            return _answer(sitting, edit=sitting.undo(who(), wanted and wanted % 2**62))

    @app.post("/api/publish")
    def publish() -> Response:
        def note(stage: str, done: int, total: int) -> None:
            progress.update(stage=stage, done=done, total=total)

        with desk.lock, watching(note):
            try:
                write_out(desk.run)
                note("Counting", 0, 0)
                desk.count_totals()
            finally:
                progress.clear()
        return status()

    @app.get("/api/progress")
    def writing() -> Response:
        """It needs no turn at the desk, which the writing holds."""
        return jsonify(dict(progress))
