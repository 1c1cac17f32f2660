import pytest

from tests.import_circles import find_circle


@pytest.mark.parametrize(
    ("last", "circle"),
    [
        ("def f():\n    import ring.a", {"ring.a", "ring.b", "ring.c"}),
        ("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import ring.a", set()),
    ],
)
def test_a_circle_is_found_if_it_can_run(last, circle, tmp_path, monkeypatch):
    (tmp_path / "ring").mkdir()
    for name, code in {
        "__init__": "",
        "a": "import ring.b",
        "b": "import ring.c",
        "c": last,
    }.items():
        (tmp_path / "ring" / f"{name}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(find_circle("ring")) == circle
