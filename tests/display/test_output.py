import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayescr as cr
from tests.oracle import by_index, closed_study

LABELS = ["=1+1", "<script>alert(1)</script>", "$\\frac$ \x1b[31m"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def labelled():
    data = closed_study(1, N=120).data
    covariates = {"site": np.resize(LABELS, data.n_seen), "mass": np.linspace(1, 3, data.n_seen)}
    return cr.Logistic("site+mass").fit(data.replace(covariates=covariates), seed=1, draws=100, progress=False)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


def test_the_plot_shows_the_summary(moth_fit):
    panels = moth_fit.plot().axes
    assert [axes.get_ylabel() for axes in panels] == ["Population size, N", "Apparent survival, φ", "Recruits, B"]
    for axes, quantity in zip(panels, ["N", "phi", "B"], strict=True):
        points, _, (bars,) = axes.containers[0]
        assert {int(x): y for x, y in points.get_xydata()} == by_index(moth_fit, quantity)
        np.testing.assert_allclose(
            [bar[1, 1] for bar in bars.get_segments()], list(by_index(moth_fit, quantity, "upper").values())
        )


def test_every_plot_draws_with_labelled_axes(moth_fit, labelled):
    closed = cr.Closed("M0").fit(cr.datasets.redback_voles(), seed=1, draws=100, progress=False)
    figures = [fit.plot(kind) for fit in (moth_fit, closed, labelled) for kind in ("estimates", "prior", "residuals")]
    comparisons = [cr.compare([moth_fit]), cr.compare(closed.data, ["M0", "Mh"], mle=True, progress=False)]
    findings = [
        *comparisons,
        labelled.sensitivity(),
        closed.sweep(scales=[2], progress=False),
        closed.check(200, progress=False),
    ]
    for figure in [*figures, labelled.plot("effects"), *(each.plot() for each in findings)]:
        figure.canvas.draw()
        assert all(axes.has_data() and (axes.get_xlabel() or axes.get_ylabel()) for axes in figure.axes)
    assert figures[2].axes[0].texts[0].get_text() == "10111"
    with pytest.raises(cr.InputError, match="no covariates"):
        moth_fit.plot("effects")


def test_the_report_is_self_contained_and_labels_stay_text(labelled, tmp_path):
    labelled.report(tmp_path / "report.html", progress=False)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 6 and all(source.startswith("data:image/png") for source in sources)
    assert {LABELS[1], "Diagnostics", "Estimates", "Priors", "Posterior predictive checks", "Data"} <= set(page.text)


def test_labels_stay_text_in_a_notebook_a_terminal_and_a_spreadsheet(labelled, tmp_path):
    assert LABELS[1] in Page(labelled._repr_html_()).text
    assert "\x1b" not in str(labelled)
    table = labelled.summary().assign(change=-1.5)
    cr.to_csv(table, tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines()))
    assert {row["group"] for row in rows} == {"", "'=1+1", *LABELS[1:]}
    assert (float(rows[0]["estimate"]), rows[0]["change"]) == (table.estimate[0], "-1.5")


def test_files_from_the_command_line(cli, moth_file, tmp_path):
    files = {"--save": "a.nc", "--report": "a.html", "--csv": "a.csv", "--plot": "a.svg"}
    options = [part for flag, name in files.items() for part in (flag, tmp_path / name)]
    run = cli("fit", moth_file, "--model", "open", "--draws", 60, "--seed", 1, "--check", *options)
    assert run.status == 0 and "10111" in run.out
    assert {path.name for path in tmp_path.iterdir()} == set(files.values()) and cr.load(tmp_path / "a.nc").seed == 1


@pytest.mark.parametrize(
    "name", ["M0:by=site", "open:effort=constant,birth=false,death=false,by=site", "cjs:survival=site,capture=1"]
)
def test_every_group_is_drawn(name):
    count = 150 if name.startswith("M0") else 14
    data = closed_study(1, N=3000).data
    mle = cr.model(name).mle(data.replace(covariates={"site": [f"s{i % count}" for i in range(data.n_seen)]}))
    figure = mle.plot()
    labels = {text.get_text() for axes in figure.axes for text in [axes.title, *axes.get_yticklabels()]}
    assert labels >= set(mle.data.covariates.site)
    assert (
        sum(len(bars[0].get_xdata()) for axes in figure.axes for bars in axes.containers)
        == mle.summary(short=True).quantity.isin(["N", "phi"]).sum()
    )


def test_messages_name_options_as_the_user_types_them(cli, write):
    file = write("0110 1 2;\n1100 3 1;\n", "two.inp")
    with pytest.raises(cr.InputError, match=r"groups=\['male', 'female'\]"):
        cr.read(file)
    assert "--groups male,female" in cli("describe", file).err
    sources = (path for path in Path(cr.__file__).parent.rglob("*.py") if "cli" not in path.parts)
    lines = (line for path in sources for line in path.read_text("utf-8").splitlines())
    assert not [line for line in lines if re.search(r"[ '\"]--[a-z]", line) and not re.search(r"either\(|``", line)]
