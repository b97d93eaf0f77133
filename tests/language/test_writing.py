"""Writing a model: its messages, its file and its name, and the ways in for recorded codes."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.data.captures import cells_of
from tests.multievent import GALLERY, VALUES, gallery

PLAIN = {
    "states": ["alive", "dead"],
    "move": [{"alive": {"alive": "phi", "dead": "rest"}}],
    "see": [{"alive": {"1": "p", "0": "rest"}}],
}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"move": [{"alive": {"alive": "phi", "dead": "mu"}}]}, "move, step 1, row 'alive': the row does not add up"),
        ({"move": [{"alive": {"alive": 0.7, "dead": 0.2}}]}, "row 'alive': the numbers add up to 0.9"),
        ({"move": [{"alive": {"alive": "rest", "dead": "rest"}}]}, '2 cells are "rest"'),
        ({"move": [{"alive": {"alive": "1-mu", "dead": "rest"}}]}, "cell 'alive': '1-mu' is not a chance"),
        ({"move": [{"alive": {"alive": "__import__('os')", "dead": "rest"}}]}, "is not a chance"),
        ({"move": [{"alvie": {"alive": "phi", "dead": "rest"}}]}, "row 'alvie'.*'alive'"),
        ({"move": [{"alive": {"alive": "phi", "deda": "rest"}}]}, "step 1, row 'alive'.*'deda'.*'dead'"),
        ({"see": [*PLAIN["see"], {"seen": {"A": 1}}]}, "see, step 2, row 'seen'"),
        ({"see": [{"alive": {"0": 1}}]}, "no animal is ever seen"),
        ({"states": ["alive", "away", "dead"]}, "No animal can ever be in the state 'away'"),
        ({"states": ["alive", "alive", "dead"]}, "twice"),
        ({"start": {"alive": "pi", "dead": "rest"}}, "'dead' is never seen"),
        ({"see": [{"alive": {"1": "p", "0": "rest"}, "dead": {"1": "r", "0": "rest"}}]}, "needs start"),
        ({"rates": {"psi": "time"}}, "'psi', so it is never used"),
        ({"rates": {"p": {"per_time": True}}}, "see, step 1, row 'alive': p is per_time"),
        ({"rates": {"p": {"formulae": "1"}}}, "formula"),
        ({"rates": {"p": 0.5}}, "fixed"),
        ({"rates": {"p": "open('x')"}}, "Cannot use the formula"),
        ({"see": [{"alive": {"1": "phi_new", "0": "rest"}}]}, "Rename the rate"),
        ({"fixed": ["p == 1"]}, "Cannot read the fixed value"),
        ({"fixed": ["p = 1 if open('x')"]}, "Cannot read the fixed value"),
        ({"moves": []}, "move"),
    ],
)
def test_a_wrong_model_is_refused_with_its_place(change, words):
    with pytest.raises(cr.InputError, match=words):
        cr.Multievent(**PLAIN | change)


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("breeding", ["B0N", "BXU"], "line 3: the data have the code 'X'"),
        ("breeding", ["101", "111"], "only 0 and 1"),
        ("two_tags", ["22L", "2L2", "2R0"], "line 3: the history '2L2' is impossible"),
    ],
)
def test_data_that_the_model_cannot_give_are_refused_with_their_line(write, name, rows, words):
    with pytest.raises(cr.InputError, match=words):
        gallery(name).mle(write("\n".join(["ch", *rows])))


def test_without_start_the_first_code_must_show_the_state():
    arguments = gallery("breeding").recipe.definition
    model = cr.Multievent(**arguments | {"start": None, "rates": {}})
    with pytest.raises(cr.InputError, match=r"row 2: .* first seen as 'U'.* start = "):
        model.mle(cr.Histories(["B0N", "0UB"]))


@pytest.mark.parametrize("name", VALUES)
def test_a_model_is_plain_data(name, tmp_path):
    model = gallery(name, "by=site,shared=false").with_priors({"p": cr.Prior("Beta", alpha=2, beta=2.5)})
    model.write(tmp_path / "other.toml")
    assert cr.model(tmp_path / "other.toml") == model == pickle.loads(pickle.dumps(model))
    assert all(word in str(model) for word in (*model.states, *model.rates, "rest"))
    assert len((GALLERY / f"{name}.toml").read_text().splitlines()) < 40


def test_names_of_any_kind_stay_text(tmp_path):
    odd = 'a "b"\x1b[2J $x$ <i>'
    model = cr.Multievent(states=[odd, "dead"], move={odd: {odd: "φ", "dead": "rest"}}, see={odd: {1: "p", 0: "rest"}})
    model.write(tmp_path / "odd.toml")
    assert cr.model(tmp_path / "odd.toml") == model and "\x1b" not in str(model) and "<i>" not in model._repr_html_()
    model.plot().savefig(tmp_path / "odd.png")


def test_models_of_one_name_differ_by_their_matrices(moths):
    first, second = cr.Multievent(**PLAIN), cr.Multievent(**PLAIN | {"see": {"alive": {1: 0.5, 0: 0.5}}})
    assert first != second and cr.compare(moths, [first, second], mle=True).table.n_parameters.sum() == 3


def test_a_model_file_of_format_1_keeps_its_meaning():
    model = cr.model(Path(__file__).parents[1] / "samples/model-format-1.toml")
    assert model.recipe.definition == gallery("first_breeding").recipe.definition


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('states = ["a"]', "format = 1"),
        ("format = 2", "Upgrade"),
        ("format = 1\nstate = []", "'states'"),
        ("format = 1\n[[move]\n", "not valid TOML"),
        ('format = 1\n[rates]\nfixed = ["p = 1"]', "Move it above"),
        ('format = 1\nstates = ["a"]\nsee = 3', "m.toml: see must be a list"),
    ],
)
def test_a_wrong_file_is_refused(write, text, words):
    with pytest.raises(cr.InputError, match=words):
        cr.model(write(text, "m.toml"))


@pytest.mark.parametrize("states", [("B", "N", "U"), ("1", "2", "3"), ("breeder", "other", "unsure"), ("+", "-", "?")])
@pytest.mark.parametrize("layout", ["strings", "columns", "log", "mark"])
def test_codes_come_in_from_every_layout(tmp_path, states, layout):
    data = cr.simulate(gallery("breeding"), releases=15, occasions=4, seed=1).data
    data = data.replace(matrix=np.array(["0", *states])[data.state_codes], states=states)
    cells, path = cells_of(data), tmp_path / ("data.inp" if layout == "mark" else "data.csv")
    row, occasion = np.nonzero(data.matrix)
    if layout == "columns":
        pd.DataFrame(cells, columns=[f"y{i}" for i in range(1, 5)]).to_csv(path, index=False)
    elif layout == "log":
        pd.DataFrame({"ring": row + 100, "year": 2001 + occasion, "result": cells[row, occasion]}).to_csv(
            path, index=False
        )
    elif layout == "mark":
        path.write_text("\n".join(f"{history} 1;" for history in data.to_frame().ch))
    else:
        data.to_frame().to_csv(path, index=False)
    assert sorted(cr.read(path, states=states).to_frame().ch) == sorted(data.to_frame().ch)
    if states[0].isalnum() and layout != "log":
        assert sorted(cr.read(path).to_frame().ch) == sorted(data.to_frame().ch)


def test_a_rare_code_is_read_once_it_is_named(write):
    path = write("\n".join(["ch", *["101", "110"] * 20, "120"]))
    with pytest.raises(cr.InputError):
        cr.read(path)
    assert cr.read(path, states=[1, 2]).state_codes[-1].tolist() == [1, 2, 0]


def test_the_command_line_and_analysis_files(cli, tmp_path):
    model, data = GALLERY / "survival.toml", GALLERY / "survival_simulated.csv"
    expected = gallery("survival", "p=time,fixed=(phi = 0.5 if time == 2)").mle(data)
    run = cli(
        "fit",
        data,
        "--model",
        f"{model}:p=time",
        "--fix",
        "phi = 0.5 if time == 2",
        "--mle",
        "--json",
        "--state-chances",
    )
    assert json.loads(run.out)["log_likelihood"] == expected.log_likelihood and json.loads(run.out)["states"]
    assert "survival" in cli("compare", data, "--model", model, "--model", "cjs", "--fix", "p = 0.5", "--mle").out
    assert (
        cli("simulate", "--model", GALLERY / "sex.toml", "--set", "phi.male=0.5", "--set", "phi.female=0.9").status == 0
    )
    (tmp_path / "own.toml").write_text(model.read_text())
    (tmp_path / "run.toml").write_text(
        f"format = 1\n[data]\nfile = '{data}'\n[[fit]]\nmodel = 'own.toml:p=time'\nmethod = 'mle'\n"
        "fixed = ['phi = 0.5 if time == 2']"
    )
    run = cli("run", tmp_path / "run.toml")
    assert run.status == 0 and f"{expected.log_likelihood:,.2f}" in run.out
