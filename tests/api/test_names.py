import ast
from collections import Counter
from pathlib import Path

import lifemix


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_bytes()) for path in Path(lifemix.__file__).parent.rglob("*.py"))
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert names["Fit"] == 1
    assert [name for name, count in names.items() if count > 1] == []
