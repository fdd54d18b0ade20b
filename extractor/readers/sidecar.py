"""Any other engine, through the PAGE, ALTO or hOCR files that it left beside the scans."""

from extractor.readers.rapid import RapidOcr


class Sidecar(RapidOcr):
    """Crops that come without their page, as in training, are read by the stock recogniser."""

    weighs_candidates = False
    reads_sidecars = True
