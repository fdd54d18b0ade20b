import io
import zipfile

import numpy as np
import pikepdf
import psutil
import pytest
import tifffile
from made_files import BUNDLED_DJVU, Pdf, djvu, docx, heic, pdf, saved, zipped
from PIL import Image, ImageCms

from extractor.errors import ScanError
from extractor.sources import archive, kept, source, tiff
from extractor.sources.scans import (
    file_digest,
    open_scan,
    open_stretched,
    packed_in,
    page_digest,
    page_frames,
)

NOISE = np.random.default_rng(0).integers(0, 256, (80, 64), np.uint8)
RAMP = np.add.outer(np.arange(80), np.arange(64) * 2.79).round().astype(np.uint8)
COLOUR = np.dstack([RAMP, RAMP // 2, 255 - RAMP])
INK = NOISE < 100
BILEVEL = np.where(INK, 0, 255)
FILL = "64 0 0 80 0 0 cm /I Do"


@pytest.fixture
def file(tmp_path):
    """Writes bytes under a name that says nothing of them."""

    def write(data):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.dat").write_bytes(data)
        return path

    return write


def off_by(pixels, wanted):
    pixels = pixels[..., 0] if pixels.ndim > wanted.ndim else pixels
    assert pixels.shape == wanted.shape
    return np.abs(pixels - wanted.astype(int)).max()


def tiff_of(*frames, **shared):
    with tifffile.TiffWriter(file := io.BytesIO(), **shared) as writer:
        for pixels, options in frames:
            writer.write(pixels, metadata=None, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "kind", ["JPEG", "PNG", "TIFF", "JPEG2000", "WEBP", "AVIF", "BMP", "GIF", "PPM"]
)
def test_the_type_is_told_from_the_content(tmp_path, kind):
    (path := tmp_path / "page.pdf").write_bytes(saved(RAMP, kind))
    assert off_by(open_scan(path), RAMP) < 10


def test_heic(file):
    assert off_by(open_scan(file(heic(RAMP))), RAMP) < 10


def test_djvu(file):
    assert off_by(open_scan(file(djvu(INK))), BILEVEL) == 0
    book = file(BUNDLED_DJVU)
    assert [open_scan(book, frame).shape for frame in page_frames(book)] == [(8, 16), (8, 24)]


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (b"Rar!\x1a\x07\0", "unpack it first"),
        (b"\xff\x0a\0", "JPEG XL: convert"),
        (b"version https://git-lfs.github.com", "git lfs pull"),
        (BUNDLED_DJVU[:24] + b"\1" + BUNDLED_DJVU[25:], "djvmcvt"),
        (
            tiff_of((RAMP, {"subfiletype": 1, "extratags": [(50706, 1, 4, b"\1\4\0\0")]})),
            "raw file",
        ),
        (docx(""), "a document"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_has_a_remedy(file, data, remedy):
    with pytest.raises(ScanError, match=remedy):
        page_frames(file(data))


DEEP = RAMP.astype(np.uint16)
TAGGED = {
    "turned": (np.rot90(RAMP), {"extratags": [(274, 3, 1, 6)]}, RAMP),
    "mirrored": (RAMP[:, ::-1], {"extratags": [(274, 3, 1, 2)]}, RAMP),
    "white is zero": ((255 - DEEP) * 257, {"photometric": 0}, RAMP),
    "floats": (RAMP.astype(np.float32) / 255, {}, RAMP),
    "signed": ((RAMP.astype(int) * 257 - 32768).astype(np.int16), {}, RAMP),
    "narrow range": (RAMP // 4, {"extratags": [(281, 3, 1, 63)]}, RAMP),
    "12 bits of 16": (COLOUR.astype(np.uint16) * 16, {}, COLOUR),
    "planes": (
        COLOUR.transpose(2, 0, 1).astype(np.uint16) * 257,
        {"planarconfig": 2, "photometric": 2},
        COLOUR,
    ),
    "YCbCr": (
        np.asarray(Image.fromarray(COLOUR).convert("YCbCr")),
        {"photometric": 6, "subsampling": (1, 1)},
        COLOUR,
    ),
    "8-bit palette": (RAMP, {"colormap": np.tile(np.arange(256, dtype=np.uint16), (3, 1))}, RAMP),
    "premultiplied": (np.dstack([0 * RAMP, 255 - RAMP]), {"extrasamples": [1]}, RAMP),
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("name", TAGGED)
def test_tiff_tags_say_what_the_pixels_mean(file, name, compression, order):
    stored, options, shown = TAGGED[name]
    data = tiff_of((stored, options | {"compression": compression}), byteorder=order)
    assert off_by(open_scan(file(data)), shown) <= 3


def test_a_tiffs_colour_profile_is_applied(file):
    """sRGB's own profile, renamed and with its red and blue exchanged."""
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    profile = profile.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")
    data = tiff_of((COLOUR[..., ::-1], {"iccprofile": profile}))
    assert off_by(open_scan(file(data)), COLOUR) <= 3


@pytest.mark.parametrize(
    ("data", "shape"),
    [
        (saved(RAMP, "TIFF", dpi=(400, 200)), (160, 64)),
        (saved(RAMP, "PNG", dpi=(200, 400)), (80, 128)),
        (saved(RAMP, "JPEG", dpi=(400, 200)), (160, 64)),
        (saved(RAMP, "TIFF", dpi=(400, 200), tiffinfo={274: 6}), (64, 160)),
        (saved(RAMP, "TIFF", dpi=(300, 1)), (80, 64)),
    ],
    ids=["tiff", "png", "jpeg", "turned", "nonsense"],
)
def test_pixels_are_made_square(file, data, shape):
    assert open_scan(file(data)).shape == shape


@pytest.mark.parametrize("big", [False, True])
def test_previews_masks_and_pyramids_are_not_pages(file, big):
    tiled = {"tile": (16, 16)}
    frames = [
        (RAMP[::4, ::4], {"subfiletype": 1}),
        (RAMP, {}),
        (INK, {"subfiletype": 4, "photometric": 4}),
        (RAMP[::2, ::2], {"extratags": [(255, 3, 1, 2)]}),
        (NOISE, tiled),
        (NOISE[::2, ::2], tiled),
    ]
    path = file(tiff_of(*frames, bigtiff=big))
    assert page_frames(path) == [1, 4]
    assert off_by(open_scan(path, 4), NOISE) == 0


def test_a_tiffs_frames_are_walked_once(file, monkeypatch):
    path = file(tiff_of(*[(np.full((4, 4), n, np.uint8), {}) for n in range(30)]))
    loads, pillows = [], tiff.TiffImagePlugin.ImageFileDirectory_v2
    for owner, name in (tiff, "_directory"), (pillows, "load"):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real: loads.append(1) or real(*a))
    assert [open_scan(path, frame)[0, 0] for frame in page_frames(path)] == list(range(30))
    assert len(loads) <= 6 * 30


def test_a_tiff_that_is_cut_off_keeps_its_first_pages_and_says_so(file):
    path = file(tiff_of((RAMP, {}), (NOISE, {}), (RAMP, {}))[: RAMP.size + 1000])
    assert off_by(open_scan(path), RAMP) == 0
    with pytest.raises(ScanError, match="cut off"):
        open_scan(path, page_frames(path)[-1])


def placed(content, size=(64, 80), **entries):
    made = Pdf()
    return made.page(content, size, {"/I": made.image(NOISE)}, **entries).bytes()


def in_forms():
    made = Pdf()
    inner = made.form(
        FILL, [0, 0, 64, 80], {"/I": made.image(NOISE)}, Matrix=[0.5, 0, 0, 0.5, 0, 0]
    )
    outer = made.form("/A Do", [0, 0, 32, 40], {"/A": inner})
    return made.page("0.24 0 0 0.24 0 0 cm /B Do", (7.68, 9.6), {"/B": outer}).bytes()


def in_strips():
    made = Pdf()
    strips = {f"/S{n}": made.image(NOISE[8 * n : 8 * n + 8]) for n in range(10)}
    content = " ".join(f"q 32 0 0 4 0 {36 - 4 * n} cm /S{n} Do Q" for n in range(10))
    return made.page(content, (32, 40), strips).bytes()


def in_a_pattern():
    made = Pdf()
    tiling = {"PatternType": 1, "PaintType": 1, "TilingType": 1, "XStep": 64, "YStep": 80}
    resources = {"/XObject": {"/I": made.image(NOISE)}}
    pattern = made.stream(FILL.encode(), BBox=[0, 0, 64, 80], Resources=resources, **tiling)
    content = "/Pattern cs /P scn 0 0 64 80 re f"
    return made.page(content, (64, 80), resources={"/Pattern": {"/P": pattern}}).bytes()


def in_a_stamp():
    made = Pdf()
    form = made.form(FILL, [0, 0, 64, 80], {"/I": made.image(NOISE)})
    stamp = {"/Subtype": pikepdf.Name.Stamp, "/Rect": [0, 0, 32, 40], "/AP": {"/N": form}}
    return made.page("", (32, 40), Annots=[stamp]).bytes()


WORDS = "BT /F 9 Tf " + "(word) Tj " * 30 + "ET "
INLINE = f"BI /W 64 /H 80 /CS /G /BPC 8 /F /AHx ID {NOISE.tobytes().hex()}> EI"
AS_IT_IS = {
    "odd size": lambda: placed("47.3 0 0 59.1 0 0 cm /I Do", (47.3, 59.1)),
    "small on A4": lambda: placed("100.3 0 0 125.4 71.7 300.2 cm /I Do", (595, 842)),
    "squeezed to fit": lambda: placed("595 0 0 842 0 0 cm /I Do", (595, 842)),
    "moved origin": lambda: placed("64 0 0 80 10 20 cm /I Do", MediaBox=[10, 20, 74, 100]),
    "turned twice": lambda: placed("0 64 -80 0 80 0 cm /I Do", (80, 64), Rotate=90),
    "watermark": lambda: placed(f"q {FILL} Q /Faint gs BT /F 40 Tf (COPY) Tj ET"),
    "hidden OCR": lambda: placed(f"q {FILL} Q 3 Tr {WORDS}"),
    "OCR beneath": lambda: placed(WORDS + FILL),
    "inline": lambda: placed(f"64 0 0 80 0 0 cm {INLINE}"),
    "forms": in_forms,
    "strips": in_strips,
    "stamp": in_a_stamp,
    "pattern": in_a_pattern,
}


@pytest.mark.parametrize("name", AS_IT_IS)
def test_a_scan_in_a_pdf_keeps_its_own_pixels(file, name):
    path = file(AS_IT_IS[name]())
    # The second time it is drawn from the document that was kept.
    assert [off_by(open_scan(path), NOISE) for _ in range(2)] == [0, 0]


def test_a_pdf_is_not_parsed_for_each_page_and_holds_no_file_open(file, monkeypatch):
    pages = [np.roll(NOISE, shift) for shift in range(kept.USES + 1)]
    path, parsed, parse = file(pdf(*pages)), [], pikepdf.open
    monkeypatch.setattr(pikepdf, "open", lambda *a, **k: parsed.append(1) or parse(*a, **k))
    assert not any(off_by(open_scan(path, frame), page) for frame, page in enumerate(pages))
    assert len(parsed) == 2
    assert str(path) not in [opened.path for opened in psutil.Process().open_files()]
    path.write_bytes(pdf(255 - NOISE))
    assert off_by(open_scan(path), 255 - NOISE) == 0


def test_pages_deep_in_a_tree_with_inherited_resources(file):
    document = pikepdf.open(io.BytesIO(pdf(RAMP[:9], RAMP[:20], NOISE, RAMP[:30])))
    root, (first, *middle, last) = document.Root.Pages, [page.obj for page in document.pages]
    branch = pikepdf.Dictionary(Type=root.Type, Kids=middle, Count=2, Parent=root)
    branch = document.make_indirect(branch)
    branch.Resources = middle[1].Resources
    del middle[1].Resources
    for page in middle:
        page.Parent = branch
    root.Kids = [first, branch, last]
    document.save(stream := io.BytesIO())
    path = file(stream.getvalue())
    assert off_by(open_scan(path, 2), NOISE) == 0
    assert len({page_digest(path, frame) for frame in page_frames(path)}) == 4


def test_a_pdfs_crop_box_is_cut_at_whole_pixels(file):
    assert off_by(open_scan(file(placed(FILL, CropBox=[32.2, 0, 64, 80]))), NOISE[:, 32:]) == 0


@pytest.mark.parametrize("how", ["stencil", "Mask", "SMask"])
def test_a_pdf_in_layers_is_read_at_its_finest(file, how):
    made, coarse = Pdf(), np.zeros((20, 16), np.uint8)
    mask = made.image((255 - BILEVEL).astype(np.uint8) if how == "SMask" else INK)
    text = mask if how == "stencil" else made.image(coarse, **{how: mask})
    layers = {"/Paper": made.image(coarse + 255), "/Text": text}
    made.page("16 0 0 20 0 0 cm /Paper Do /Text Do", (16, 20), layers)
    assert off_by(open_scan(file(made.bytes())), BILEVEL) == 0


def test_a_fine_logo_does_not_enlarge_a_scan_but_type_over_a_coarse_picture_does(file):
    assert open_scan(file(placed(f"q {FILL} Q 4 0 0 5 0 0 cm /I Do"))).shape[:2] == (80, 64)
    assert open_scan(file(placed(f"q {FILL} Q {WORDS}"))).shape[:2] == (333, 267)


def test_a_page_can_be_had_whole_at_a_recorded_size(file):
    pixels = open_stretched(file(placed(f"1 0 0 1 64 0 cm {FILL}", (128, 80))), 0, (32, 20))
    assert pixels.shape[:2] == (20, 32) and pixels[:, :15].min() == 255 > pixels[:, 17:].max()


def test_a_form_that_calls_itself_and_a_locked_pdf_are_refused(file):
    made = Pdf()
    form = made.form("/A Do", [0, 0, 9, 9], {})
    form.Resources.XObject.A = form
    with pytest.raises(ScanError, match="too many steps"):
        open_scan(file(made.page("/A Do", (9, 9), {"/A": form}).bytes()))
    with pytest.raises(ScanError, match="needs a password"):
        page_frames(file(made.bytes(encryption=pikepdf.Encryption(user="a", owner="b"))))


@pytest.mark.parametrize("bound", [pdf, lambda *pages: tiff_of(*[(page, {}) for page in pages])])
def test_a_page_keeps_its_digest_when_others_are_added(file, bound):
    alone, among = file(bound(NOISE)), file(bound(RAMP, NOISE, RAMP.T))
    assert page_digest(alone) == page_digest(among, 1) != page_digest(among, 0)


def test_a_jpeg_is_one_page_whether_loose_packed_or_in_a_pdf(file):
    jpeg = saved(RAMP, "JPEG")
    made = Pdf()
    (image := made.image(RAMP)).write(jpeg, filter=pikepdf.Name.DCTDecode)
    wrapped = file(made.page(FILL, (64, 80), {"/I": image}).bytes())
    paths = file(jpeg), file(zipped({"a.jpg": jpeg})) / "a.jpg", wrapped
    assert len(set(map(page_digest, paths))) == 1


def test_a_file_over_the_limit_is_not_read_through(file, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100)
    monkeypatch.setattr(source.hashlib, "file_digest", None)
    for digest in file_digest, page_digest:
        with pytest.raises(ScanError, match="larger than the limit"):
            digest(file(saved(NOISE, "PNG")))


def test_any_container_is_read_inside_a_zip(file):
    stack = tiff_of((RAMP, {}), (NOISE, {"compression": "zlib"}))
    packed = file(zipped({"a/b.pdf": pdf(RAMP, NOISE), "c.tif": stack}))
    assert [off_by(open_scan(path, 1), NOISE) for path in packed_in(packed)[0]] == [0, 0]


def test_no_path_leaves_an_archive(file):
    outside = ["../a.png", "/b.png", "c/../../d.png", "..\\e.png", "C:\\f.png"]
    packed = file(zipped(dict.fromkeys([*outside, "g\\h.png"], b"")))
    inside, refused = packed_in(packed)
    assert inside == [packed / "g/h.png"] and [name for name, _ in refused] == outside


@pytest.mark.parametrize(
    ("name", "encoding"), [("史記卷一", "gbk"), ("史記卷一", "big5"), ("源氏物語の巻", "cp932")]
)
def test_names_in_a_windows_code_page(file, name, encoding):
    written = name.encode(encoding)
    packed = file(zipped({"x" * len(written): b""}).replace(b"x" * len(written), written))
    assert packed_in(packed)[0] == [packed / name]


def test_limits_on_unpacked_size(file, monkeypatch):
    with pytest.raises(ScanError, match="unusual method"):
        open_scan(file(zipped({"a": b"0"}, zipfile.ZIP_BZIP2)) / "a")
    monkeypatch.setattr(archive, "MAX_MEMBER_BYTES", 100)
    with pytest.raises(ScanError, match="unpacks to more than the limit"):
        open_scan(file(zipped({"a": saved(NOISE, "PNG")})) / "a")
    monkeypatch.setattr(archive, "ALWAYS_ALLOWED_BYTES", 100)
    with pytest.raises(ScanError, match="200 times its size"):
        packed_in(file(zipped({"a": bytes(10**6)})))
