import ast
from pathlib import Path

import bayescr as cr

LAYERS = ["data", "trellis", "designs", "inference", "classical", "workflow", "display", "cli"]


def test_imports_at_module_level_point_only_left():
    """Methods such as `Model.fit` reach to the right, but only when they are called."""
    for rank, layer in enumerate(LAYERS):
        for path in Path(cr.__file__).parent.glob(f"{layer}/*.py"):
            for node in ast.parse(path.read_text("utf-8")).body:
                if isinstance(node, ast.ImportFrom) and node.module.startswith("bayescr."):
                    assert node.module.split(".")[1] not in LAYERS[rank + 1 :], (path, node.module)


def test_every_public_name_exists_and_is_documented():
    assert set(cr.__all__) == {*cr._HOMES, *cr._MODULES}
    assert all(getattr(cr, name).__doc__ for name in cr.__all__)
