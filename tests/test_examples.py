"""Every example in the README, the manual and the docstrings runs, and every public function has one."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayescr as cr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOT = Path(__file__).parents[1]
PAGES = [path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if "```" in path.read_text("utf-8")]
MODULES = [each.name for each in pkgutil.walk_packages(cr.__path__, "bayescr.") if not each.name.endswith("__main__")]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def write_simulated_files():
    """Stand-ins for the files that the pages tell the reader to use."""
    rng, birds = np.random.default_rng(1), cr.simulate("cjs", seed=1, occasions=7, N=60, p=0.7).data
    lines = (f"{''.join(map(str, row))} {i % 2} {1 - i % 2};" for i, row in enumerate(birds.matrix))
    Path("dipper.inp").write_text("\n".join(lines))
    Path("flood.csv").write_text("flood\n0\n1\n1\n0\n0\n0\n")
    tags = rng.integers(1, 120, 900)
    dates = [f"{year}-08-0{day} 06:00" for year, day in rng.integers([2020, 1], [2024, 4], (900, 2))]
    species = np.where(tags % 4, "vole", "shrew")
    pd.DataFrame({"tag": tags, "date": dates, "species": species, "plot": 2}).to_csv("log.csv", index=False)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_the_examples_of_a_page_run(page, cli):
    write_simulated_files()
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        commands = [line for line in code.splitlines() if language == "sh" and line.startswith("bayescr ")]
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml" and "[[move]]" in code:
            Path(re.search(r"# (\w+\.toml)", code)[1]).write_text(code)
        elif language == "toml":
            Path("example.toml").write_text(code)
            commands = ["bayescr run example.toml"]
        for command in commands:
            run = cli(*shlex.split(command.partition(" >")[0], comments=True)[1:])
            assert run.status == 0 and run.out, f"{command}\n{run.err}"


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
