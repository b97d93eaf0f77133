"""Requests that are too large, and text that could do harm, get a plain refusal or stay text."""

import pytest

import bayescr as cr


@pytest.mark.parametrize("flag", ["--draws", "--tune", "--chains"])
def test_a_billion_draws_are_refused(cli, moth_file, flag):
    run = cli("fit", moth_file, "--model", "M0", flag, 10**9)
    assert run.status == 2 and "at most" in run.err


def test_a_billion_replicates_are_refused(moth_fit, moths):
    calls = [moth_fit.check, moth_fit.to_arviz, cr.Open().mle(moths).bootstrap]
    for call in [*calls, lambda n: cr.Open().prior_predictive(moths, draws=n)]:
        with pytest.raises(cr.InputError, match="at most"):
            call(10**9)


@pytest.mark.parametrize("sign", ["*", ":"])
def test_a_formula_that_multiplies_out_without_end_is_refused(sign):
    with pytest.raises(cr.InputError, match="over 1,000 terms"):
        cr.CJS(survival=sign.join(f"(a{i}+b{i})" for i in range(14)))


def test_a_move_for_each_of_300_occasions_is_refused_before_it_is_built(monkeypatch):
    data = cr.simulate("multistate", occasions=300, N=100, recruits=20, seed=1).data
    monkeypatch.setattr("bayescr.engine.hidden.HiddenChain.__init__", None)
    with pytest.raises(cr.InputError, match="too large"):
        cr.Multistate(movement="pair*time").mle(data)


@pytest.mark.parametrize("suffix", ["csv", "inp"])
def test_a_state_can_be_called_e(tmp_path, suffix):
    data = cr.simulate("multistate", states=5, seed=1).data
    data.write(tmp_path / f"five.{suffix}")
    assert cr.read(tmp_path / f"five.{suffix}").to_frame().ch.tolist() == data.to_frame().ch.tolist()


@pytest.mark.parametrize("text", ["1.01E+11", "1,01E+11", "1.01E11", "1E11", "1.0101010E11"])
def test_a_spreadsheets_exponent_is_still_refused(write, text):
    with pytest.raises(cr.InputError, match="spreadsheet"):
        cr.read(write(f"ch;freq\n{text};1\n101010101010;2\n111010101010;2\n"))


def test_the_names_of_states_cannot_command_a_terminal():
    data = cr.Histories([["\x1b[2J", "B", "0"], ["B", "B", "B"]], states=["\x1b[2J", "B"])
    with pytest.raises(cr.InputError) as refusal:
        cr.CJS().mle(data)
    for text in (data, data.describe(), refusal.value):
        assert "\x1b" not in str(text) and "x1b[2J" in str(text)
