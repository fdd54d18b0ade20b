import shutil

import pytest
from filelock import FileLock
from hypothesis import settings
from support import extraction, glyphmill

settings.register_profile("untimed", deadline=None, database=None, derandomize=True)
settings.load_profile("untimed")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GLYPHMILL_CACHE", str(tmp_path / "user-cache"))


@pytest.fixture(scope="session")
def made_once(tmp_path_factory, worker_id):
    """Builds a folder once for all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base if worker_id == "master" else base.parent

    def once(name, build):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / f"{name}.done").exists():
                build(shared / name)
                (shared / f"{name}.done").touch()
        return shared / name

    return once


@pytest.fixture(scope="session")
def demo_run(made_once):
    """The demo, extracted. Not to be changed: `run` is a copy."""

    def build(folder):
        assert glyphmill("extract", *extraction(folder), "--workers", 2) == 0

    return made_once("extracted", build)


@pytest.fixture
def run(demo_run, tmp_path):
    return shutil.copytree(demo_run, tmp_path / "run")


@pytest.fixture(scope="session")
def trained_run(made_once, demo_run):
    def build(folder):
        shutil.copytree(demo_run, folder)
        assert glyphmill("train", folder, "--no-pretrain", "--effort", 0.25) == 0

    return made_once("trained", build)


@pytest.fixture(scope="session")
def model(trained_run):
    return trained_run / "models" / "demo"


@pytest.fixture(scope="session")
def box_font(tmp_path_factory):
    """A font whose every glyph is its code point drawn as bars, so no CJK font is needed."""
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    from train.synthetic.fonts import common_characters
    from train.synthetic.repertoire import AWKWARD

    def drawn(code):
        pen = TTGlyphPen(None)
        for bit in range(16):
            x, y = 60 + 220 * (bit % 4), 220 * (bit // 4) - 100
            wide, tall = (200, 60) if code >> bit & 1 else (60, 200)
            pen.moveTo((x, y))
            for point in (x, y + tall), (x + wide, y + tall), (x + wide, y):
                pen.lineTo(point)
            pen.closePath()
        return pen.glyph()

    names = {ord(char): f"u{ord(char):X}" for char in common_characters() + AWKWARD}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", *names.values()])
    builder.setupCharacterMap(names)
    builder.setupGlyf({".notdef": drawn(0)} | {name: drawn(code) for code, name in names.items()})
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", *names.values()], (1000, 60)))
    builder.setupHorizontalHeader(ascent=880, descent=-120)
    builder.setupNameTable({"familyName": "Bars", "styleName": "Regular"})
    builder.setupPost()
    path = tmp_path_factory.mktemp("font") / "bars.ttf"
    builder.save(path)
    return path
