import numpy as np
import pytest
from PIL import Image

from extractor.clean import flatten, to_grey
from extractor.errors import ScanError
from extractor.sources import source
from extractor.sources.scans import count_frames, open_scan

GREY = np.tile(np.arange(0, 256, 4, dtype=np.uint8), (40, 1))
IMAGE = Image.fromarray(GREY)


@pytest.mark.parametrize(
    ("name", "image", "options"),
    [
        ("palette.PNG", IMAGE.convert("P"), {}),
        ("alpha.png", IMAGE.convert("RGBA"), {}),
        ("deep.tif", Image.fromarray(GREY.astype(np.uint16) * 257), {}),
        ("deep.png", Image.fromarray(GREY.astype(np.uint16) * 257), {}),
        ("cmyk.tiff", IMAGE.convert("CMYK"), {}),
        ("卷一.jp2", IMAGE, {}),
        ("a.webp", IMAGE, {"lossless": True}),
    ],
)
def test_lossless_formats_give_the_same_pixels(tmp_path, name, image, options):
    image.save(tmp_path / name, **options)
    assert (to_grey(open_scan(tmp_path / name)) == GREY).all()


def test_exif_rotation_is_applied(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    IMAGE.rotate(90, expand=True).save(tmp_path / "a.jpg", exif=exif, quality=95)
    assert np.abs(open_scan(tmp_path / "a.jpg") - GREY.astype(int)).max() < 6


def test_transparency_is_paper(tmp_path):
    Image.new("RGBA", (4, 4), (0, 0, 0, 0)).save(tmp_path / "a.png")
    assert (open_scan(tmp_path / "a.png") == 255).all()


@pytest.mark.parametrize("name", ["a.tif", "a.pdf"])
def test_several_pages_at_their_own_resolution(tmp_path, name):
    IMAGE.save(
        tmp_path / name, save_all=True, append_images=[Image.new("1", (30, 50))], dpi=(200, 200)
    )
    assert count_frames(tmp_path / name) == 2
    assert open_scan(tmp_path / name, 0).shape[:2] == GREY.shape
    assert open_scan(tmp_path / name, 1).max() == 0


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [("a.jpg", b"", "empty"), ("a.png", b"<html>", "not an image"), ("a.pdf", b"%PDF-", "decoded")],
)
def test_a_bad_file_gives_its_cause(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ScanError, match=cause):
        open_scan(tmp_path / name)


def test_too_many_pixels_are_refused_from_the_header(tmp_path, monkeypatch):
    IMAGE.save(path := tmp_path / "a.png")
    path.write_bytes(path.read_bytes()[:60])
    monkeypatch.setattr(source, "MAX_PIXELS", 100)
    with pytest.raises(ScanError, match="more pixels than the limit"):
        open_scan(path)


def test_a_red_seal_goes_and_the_ink_under_it_stays():
    pixels = np.full((64, 64, 3), (225, 215, 195), np.uint8)
    pixels[10, 10], pixels[20, 20] = (205, 60, 50), (35, 25, 25)
    grey = to_grey(pixels)
    assert grey[10, 10] == grey[0, 0] and grey[20, 20] < 40


def test_uneven_light_is_flattened():
    page = np.tile(np.linspace(110, 240, 400), (200, 1))
    page[::20] *= 0.2
    ink = flatten(page.astype(np.uint8))
    assert ink[100].min() > 0.85 and ink[110].max() < 0.15
