from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
MOTHS = 'format = 1\n[data]\ndataset = "burnet_moths"\n[[fit]]\nmodel = "open"\nmethod = "mle"\n'


@pytest.mark.parametrize(
    "path", [*(TESTS.parent / "models").glob("*.toml"), *TESTS.glob("samples/analysis-*.toml")], ids=lambda p: p.name
)
def test_published_analyses_and_files_of_every_format_agree(cli, path):
    run = cli("run", path, "--quiet")
    assert run.status == 0, run.out + run.err
    assert "figures agree" in run.out


@pytest.mark.parametrize(
    ("figure", "status"),
    [("37.1", 0), ("37.10", 1), ("37", 0), ("{value = 38, tolerance = 1}", 0), ("36.1", 1)],
)
def test_a_figure_agrees_to_its_printed_digits(cli, write, figure, status):
    assert cli("run", write(f"{MOTHS}expect.deviance = {figure}", "a.toml")).status == status


def test_a_withheld_figure_agrees_with_nothing(cli, write):
    run = cli("run", write(MOTHS + 'expect."N[1]" = 100', "a.toml"))
    assert run.status == 1 and "withheld" in run.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MOTHS.replace("format = 1", "format = 2"), "Upgrade"),
        (MOTHS.replace("format = 1", ""), "format is missing"),
        (MOTHS + "nonegative = true", "Did you mean 'nonnegative'"),
        (MOTHS + "draws = 10", "no effect"),
        (MOTHS + 'nonnegative = "no"', "true or false"),
        (MOTHS + "expect.devience = 1", "Did you mean 'deviance'"),
        (MOTHS.replace("burnet_moths", "moths"), "burnet_moths"),
        ("[[fit", "not valid TOML"),
    ],
)
def test_bad_files(cli, write, text, message):
    run = cli("run", write(text, "a.toml"))
    assert run.status == 2 and message in run.err


def test_the_examples_are_those_of_the_repository_and_replace_nothing(cli, tmp_path):
    (tmp_path / "fulmar.csv").write_text("mine")
    assert "left alone" in cli("examples", tmp_path).out and (tmp_path / "fulmar.csv").read_text() == "mine"
    models = Path(__file__).parents[2] / "models"
    assert {path.name: path.read_bytes() for path in tmp_path.glob("*.toml")} == {
        path.name: path.read_bytes() for path in models.glob("*.toml")
    }
    brief = cli("run", tmp_path / "burnet_moth.toml", "--brief", "--quiet")
    assert brief.status == 0 and len((brief.out + brief.err).splitlines()) <= 30
    assert "posterior" in brief.out and "5 of 5 figures agree" in brief.out
