import pytest

from lifemix.reading import delimited
from lifemix.reading.read import read


@pytest.fixture(params=["small", "large"])
def read_text(request, tmp_path, monkeypatch):
    """Read a file of this text, by the plain path and by the one for large files."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE", 0)

    def read_file(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return read_file
