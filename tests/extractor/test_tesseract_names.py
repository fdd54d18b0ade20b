import shutil

import pytest

from extractor.errors import SetupError
from extractor.readers.tesseract import check_language


@pytest.mark.skipif(not shutil.which("tesseract"), reason="needs the tesseract program")
def test_models_with_capitals_digits_or_folders_count_as_installed(tmp_path, monkeypatch):
    (tmp_path / "script").mkdir()
    for name in "Fraktur", "frak2021", "script/HanT":
        (tmp_path / f"{name}.traineddata").touch()
    monkeypatch.setenv("TESSDATA_PREFIX", str(tmp_path))
    check_language("Fraktur+frak2021+script/HanT")
    with pytest.raises(SetupError, match="Installed: Fraktur, frak2021, script/HanT"):
        check_language("fraktur")
