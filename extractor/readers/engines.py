"""The engines, by the names that `--engine` takes."""

from extractor.readers.engine import Engine
from extractor.readers.rapid import RapidOcr
from extractor.readers.sidecar import Sidecar
from extractor.readers.tesseract import Tesseract

ENGINES: dict[str, type[Engine]] = {
    "rapidocr": RapidOcr,
    "tesseract": Tesseract,
    "sidecar": Sidecar,
}
