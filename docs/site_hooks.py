"""What the manual makes when it is built: the examples' output, the equations, and pages from other files."""

import inspect
import json
import re
import runpy
import textwrap
from itertools import cycle
from pathlib import Path, PurePosixPath
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File

import bayescr

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"), key=lambda path: int(path.stem.split("-")[0]))
_SEARCH = "iframe-worker.js"
_RESULTS = [
    "results.result.Result",
    "results.findings.Findings",
    "results.findings.Check",
    "results.findings.Sensitivity",
    "results.findings.Growth",
    "results.sweep.Sweep",
    "results.average.Average",
    "workflows.comparison.Comparison",
    "workflows.planning.SimulationStudy",
    "workflows.simulation.simulate.Simulation",
    "data.captures.Captures",
    "data.description.Description",
]

_KINDS = {kind: griffe.ParameterKind[kind.name.lower()] for kind in type(inspect.Parameter.KEYWORD_ONLY)}


class Docstrings(griffe.Extension):
    """They have NumPy's ``.. math::``, which browsers can show as MathML without any script."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """A model's options are fields with checks, so their defaults come from the class itself."""
        model = getattr(bayescr, cls.name, None)
        if not (isinstance(model, type) and issubclass(model, bayescr.Model)):
            return
        parameters = [
            griffe.Parameter(
                name, default=None if each.default is each.empty else repr(each.default), kind=_KINDS[each.kind]
            )
            for name, each in inspect.signature(model.__init__).parameters.items()
        ]
        for name in [name for name, member in cls.members.items() if not member.is_alias and member.is_attribute]:
            cls.del_member(name)
        cls.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*parameters), parent=cls))

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = obj.docstring.value.replace("{shared}", "by, shared, priors\n    As in every `Model`.")
            obj.docstring.value = re.sub(r"\.\. math::(.*?)(?=\n\n|\Z)", _as_mathml, text, flags=re.DOTALL)


def _as_mathml(equation: re.Match[str]) -> str:
    return f"<div class='equation'>{convert(' '.join(equation[1].split()), display='block')}</div>"


def on_config(config: Any) -> None:
    # The theme would otherwise load a script of this name from the web.
    config.extra["polyfills"] = [_SEARCH]
    config.nav.insert(-1, {"Notebooks": [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]})


def on_files(files: Any, config: Any) -> None:
    from nbconvert import MarkdownExporter

    files.append(File.generated(config, "index.md", content=(ROOT / "README.md").read_text("utf-8")))
    files.append(File.generated(config, "reference.md", content=_reference()))
    examples = runpy.run_path(str(ROOT / "docs/examples.py"))
    for page in list(files.documentation_pages()):
        page.content_string, pictures = examples["with_output"](page.content_string, page.name)
        for name, content in pictures.items():
            files.append(File.generated(config, str(PurePosixPath(page.src_uri).with_name(name)), content=content))
    files.append(File.generated(config, _SEARCH, content=_search_from_disk(files)))
    for path in NOTEBOOKS:
        text, resources = MarkdownExporter().from_filename(str(path), {"output_files_dir": path.stem})
        files.append(File.generated(config, f"notebooks/{path.stem}.md", content=text))
        for name, content in resources.get("outputs", {}).items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Links are written for the repository, where the README and the notebooks lie outside docs/."""
    markdown = re.sub(r"(?ms)^\$\$(.*?)\$\$$", _as_mathml, markdown)
    markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    markdown = markdown.replace("](notebooks)", f"](notebooks/{NOTEBOOKS[0].name})")
    return re.sub(r"\]\((?:\.\./)?(notebooks/[\w-]+)\.ipynb\)", r"](\1.md)", markdown)


def on_page_content(html: str, **_: Any) -> str:
    """Each cell names its column, for screens that are too narrow for a table."""

    def named(table: re.Match[str]) -> str:
        columns = cycle(re.sub(r'<.*?>|"', "", each) for each in re.findall(r"(?s)<th\b.*?>(.*?)</th>", table[0]))
        return re.sub(
            r"<td\b", lambda _: f'<td data-column="{name}"' if (name := next(columns, "")) else "<td", table[0]
        )

    return re.sub(r"(?s)<table>.*?</table>", named, html)


def _search_from_disk(files: Any) -> str:
    """A page that is opened as a file cannot start a worker from another file, but it can from text."""
    worker = next(each for each in files if re.search(r"workers/search\..*\.js$", each.src_uri))
    return (
        'if (location.protocol === "file:") window.Worker = class extends Worker {\n'
        f"  constructor() {{ super(URL.createObjectURL(new Blob([{json.dumps(worker.content_string)}]))); }}\n"
        "};\n"
    )


def _reference() -> str:
    names = [name for name in bayescr.__all__ if name not in ("classical", "datasets")]
    functions = [
        f"{module}.{name}" for module in ("classical", "datasets") for name in getattr(bayescr, module).__all__
    ]
    introduction = """\
        # Reference

        This page is made from the docstrings. Its examples assume `import bayescr as cr`.
        """
    return "\n\n".join(
        [textwrap.dedent(introduction), *(f"::: bayescr.{name}" for name in [*names, *functions, *_RESULTS])]
    )
