import pytest

from glyphmill import GlyphmillError
from glyphmill.evaluation.pages import read_pages


@pytest.mark.parametrize("x0", ["NaN", "inf", "-inf", "1e300", "", "#N/A", "99"])
def test_a_line_that_is_no_box_is_refused_by_number(tmp_path, x0):
    table = f"page,x0,y0,x1,y1,label\n1.jpg,0,0,9,9,天\n1.jpg,{x0},0,9,9,地\n"
    (path := tmp_path / "truth.csv").write_text(table, encoding="utf-8")
    with pytest.raises(GlyphmillError, match=r"truth\.csv: line 3 "):
        read_pages(path, "han", None)


def test_a_row_of_sums_is_no_page(tmp_path):
    table = "page,x0,y0,x1,y1,label\n1.jpg,0,0,9,9,天\nTotal,0,0,9,9,\n"
    (path := tmp_path / "truth.csv").write_text(table, encoding="utf-8")
    assert list(read_pages(path, "han", None)) == ["1"]
