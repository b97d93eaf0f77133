import json
import subprocess
import sys

import pytest


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_mle_as_json(cli, moth_file):
    run = cli("fit", moth_file, "--model", "open", "--mle", "--json")
    result = strict(run.out)
    assert [result[key] for key in ("model", "method", "n_seen", "n_occasions", "df")] == [
        "open",
        "mle",
        141,
        5,
        19,
    ]
    first = result["estimates"][0]
    assert (first["quantity"], first["index"], first["group"]) == ("N", 2, None)
    assert first["lower"] < first["estimate"] < first["upper"]
    assert "fits poorly" in result["warnings"][0] and "fits poorly" in run.err


def test_posterior_with_a_prior_is_reproducible(cli, moth_file):
    command = ["fit", moth_file, "--model", "open", "--seed", 3, "--draws", 100, "--json"]
    first, again = (strict(cli(*command, "--prior", "death=HalfNormal(sigma=0.01)").out) for _ in range(2))
    assert first == again
    assert min(row["estimate"] for row in first["estimates"] if row["quantity"] == "phi") > 0.97


def test_text_output(cli, moth_file):
    run = cli("fit", moth_file, "--model", "open", "--mle", "--coefficients", "--residuals")
    assert all(words in run.out for words in ["Deviance 37.07 on 19 df", "Not shown: N[1]", "BCDE", "10111"])
    assert "Warning" not in run.out


@pytest.mark.parametrize(
    "text",
    [
        "ch\n110\n110\n011\n",
        "ch,freq\n110,2\n011,1\n",
        "a,b,c\n1,1,0\n1,1,0\n0,1,1\n",
        "y1,y2,y3,freq\n1,1,0,2\n0,1,1,1\n",
    ],
)
def test_describe_reads_each_layout(cli, write, text):
    summary = strict(cli("describe", write(text), "--json").out)
    assert [row["n"] for row in summary["occasions"]] == [2, 3, 1]
    assert (summary["m_array"], summary["frequencies"]) == ([[2, 0], [0, 1]], [0, 3, 0])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ch\n0110\n011\n1100\n", [], "line 3: the history '011'"),
        ("a,b,c\n1,0,1\n0,2,1\n", [], "'2'"),
        ("", [], "empty"),
        ("ch,freq\n", [], "no capture histories"),
        ("ch\n11\n10\n01\n", [], "at least 3"),
        ("ch\n111\n101\n", ["--model", "jolly"], "Unknown model 'jolly'"),
        ("ch\n111\n101\n", ["--exclude", "10"], "Cannot exclude '10'"),
        ("ch\n111\n101\n", ["--nonnegative"], "needs --mle"),
        ("ch\n111\n101\n", ["--prior", "birth=__import__('os').getcwd()"], "Cannot read the prior"),
        ("ch\n111\n101\n", ["--frobnicate"], "--frobnicate"),
        ("ch\n111\n1\x1b1\n", [], "\\x1b"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(cli, write, text, options, message):
    run = cli("fit", write(text), "--model", "open", *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_missing_file(cli, tmp_path):
    run = cli("describe", tmp_path / "absent.csv")
    assert run.status == 2 and "absent.csv" in run.err


@pytest.mark.parametrize(
    ("mle", "absent"), [(False, {"pymc", "numpy", "pandas"}), (True, {"pymc", "pytensor", "numba", "arviz"})]
)
def test_help_and_the_mle_import_no_compiler(moth_file, mle, absent):
    arguments = ["fit", str(moth_file), "--model", "open", "--mle"] if mle else ["--help"]
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayescr", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0 and "typer" in imported and not imported & absent
