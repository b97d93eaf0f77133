"""Every example in the README and the docstrings runs, and every public function has one."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayescr as cr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOT = Path(__file__).parents[1]
MODULES = [each.name for each in pkgutil.walk_packages(cr.__path__, "bayescr.") if not each.name.endswith("__main__")]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def test_the_readme_prints_what_it_shows():
    """The other pages' examples run when the manual is built."""
    readme = (ROOT / "README.md").read_text("utf-8")
    page, pictures = runpy.run_path(ROOT / "docs/examples.py")["with_output"](readme, "index")
    shown = re.findall(r"(?s)```text\n# prints\n(.*?)```", readme)
    printed = re.findall(r"(?s)\.output }\n(.*?)```", page)
    assert len(shown) == 2 and pictures
    for ours, theirs in zip(shown, printed, strict=False):
        rows = [re.findall(r"(?m)^ *(N|phi|B|p) .*?(\d+\.\d+)", text) for text in (ours, theirs)]
        assert rows[0] and [name for name, _ in rows[0]] == [name for name, _ in rows[1]]
        # Another machine's draws differ by their Monte Carlo error.
        assert [float(x) for _, x in rows[0]] == pytest.approx([float(x) for _, x in rows[1]], rel=0.06)


@pytest.mark.parametrize(
    "name", [name for name in MODULES if ">>>" in Path(importlib.util.find_spec(name).origin).read_text("utf-8")]
)
def test_the_examples_of_a_module_give_what_they_show(name):
    outcome = doctest.testmod(importlib.import_module(name), extraglobs={"cr": cr})
    assert outcome.attempted and not outcome.failed


def test_every_public_function_has_an_example():
    public = [getattr(module, name) for module in (cr, cr.classical, cr.datasets) for name in module.__all__]
    public = [each for each in public if callable(each) and each not in (cr.InputError, cr.AnalysisWarning)]
    for kind in (cr.Multievent, cr.CJS, cr.Fit, cr.MLE):
        public += [method for name, method in inspect.getmembers(kind, inspect.isfunction) if not name.startswith("_")]
    assert [each.__qualname__ for each in public if ">>>" not in each.__doc__] == []
