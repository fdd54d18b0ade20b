"""Small files of each container and text format, made for the tests."""

import base64
import io
import struct
import zipfile
import zlib

import numpy as np
import pikepdf
from PIL import Image

# Two blank pages, 16×8 and 24×8, each with a black square of 4×4 at its top left. The directory
# of a bundle is compressed in a way that no Python package writes.
BUNDLED_DJVU = base64.b64decode(
    "QVQmVEZPUk0AAACHREpWTURJUk0AAAAggQACAAAAOAAAAGb//+a/ih/qk1lAab67h6Cot+Ke+tlGT1JNAAAAJURKVlVJ"
    "TkZPAAAACgAQAAgYACwBFgFTamJ6AAAAB4ejUFOT2agARk9STQAAACVESlZVSU5GTwAAAAoAGAAIGAAsARYBU2piegAA"
    "AAeFo1BTk9mo"
)


def saved(pixels, kind, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


def heic(pixels):
    import pillow_heif

    pillow_heif.from_pillow(Image.fromarray(pixels)).save(file := io.BytesIO(), quality=95)
    return file.getvalue()


def djvu(ink):
    """One bilevel page, coded as a fax is."""
    height, width = ink.shape
    data = saved(ink, "TIFF", compression="group4", strip_size=2**30)
    tags = Image.open(io.BytesIO(data)).tag_v2
    fax = data[tags[273][0] :][: tags[279][0]]

    def chunk(name, body):
        return name + struct.pack(">I", len(body)) + body + b"\0" * (len(body) % 2)

    size = struct.pack(">HH", width, height)
    info = chunk(b"INFO", size + b"\x18\0" + struct.pack("<H", 300) + b"\x16\1")
    return b"AT&T" + chunk(b"FORM", b"DJVU" + info + chunk(b"Smmr", b"MMR\0" + size + fax))


class Pdf:
    def __init__(self):
        self.document = pikepdf.new()

    def stream(self, data, **entries):
        return self.document.make_stream(data, **entries)

    def image(self, pixels, **entries):
        """Grey, or a stencil if the pixels are true and false."""
        if pixels.dtype == bool:
            data, entries = np.packbits(~pixels, axis=1), {"ImageMask": True, **entries}
        else:
            data = pixels
            entries = {"ColorSpace": pikepdf.Name.DeviceGray, "BitsPerComponent": 8, **entries}
        size = {"Width": pixels.shape[1], "Height": pixels.shape[0]}
        coded = {"Subtype": pikepdf.Name.Image, "Filter": pikepdf.Name.FlateDecode}
        return self.stream(zlib.compress(data.tobytes()), **size, **coded, **entries)

    def form(self, content, box, objects, **entries):
        resources = {"/XObject": objects}
        return self.stream(
            content.encode(), Subtype=pikepdf.Name.Form, BBox=box, Resources=resources, **entries
        )

    def page(self, content, size, objects=None, resources=None, **entries):
        page = self.document.add_blank_page(page_size=size)
        page.Contents = self.stream(content.encode("latin-1"))
        font = {"/Subtype": pikepdf.Name.Type1, "/BaseFont": pikepdf.Name.Helvetica}
        shared = {"/Font": {"/F": font}, "/ExtGState": {"/Faint": {"/ca": 0.25}}}
        page.Resources = pikepdf.Dictionary(
            shared | {"/XObject": objects or {}} | (resources or {})
        )
        for key, value in entries.items():
            page[f"/{key}"] = value
        return self

    def bytes(self, **options):
        self.document.save(file := io.BytesIO(), **{"static_id": True} | options)
        return file.getvalue()


def pdf(*pages):
    """Each picture fills a page."""
    made = Pdf()
    for pixels in pages:
        made.page("100 0 0 125 0 0 cm /I Do", (100, 125), {"/I": made.image(pixels)})
    return made.bytes()


def docx(body):
    namespace = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    document = f'<w:document xmlns:w="{namespace}"><w:body>{body}</w:body></w:document>'
    return zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": document})


def epub(*chapters, **others):
    """The chapters' names sort against the spine, and a table of contents comes first."""
    names = [f"第 {len(chapters) - number}.xhtml" for number in range(len(chapters))]
    items = "".join(f'<item id="{n}" href="{n.replace(" ", "%20")}"/>' for n in sorted(names))
    spine = "".join(f'<itemref idref="{name}"/>' for name in ["nav", *names])
    page = '<html xmlns:epub="http://www.idpf.org/2007/ops"><head><title/></head><body>{}</body></html>'
    return zipped(
        {
            "mimetype": "application/epub+zip",
            "META-INF/container.xml": '<container><rootfile full-path="O/book.opf"/></container>',
            "O/book.opf": '<package><title>書</title><item id="nav" href="nav.xhtml"'
            f' properties="nav"/>{items}{spine}</package>',
            "O/nav.xhtml": page.format("目錄"),
        }
        | {f"O/{name}": page.format(text) for name, text in zip(names, chapters, strict=True)}
        | others
    )
