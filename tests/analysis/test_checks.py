import numpy as np
import pytest

import bayescr as cr
from tests.cases import QUICK, stacked
from tests.oracle import closed_study, open_study, robust_study


def checked(name, data):
    return cr.model(name).fit(data, seed=1, draws=200, chains=2, progress=False).check(200, progress=False)


def test_finds_the_moths_10111(moth_fit):
    check = moth_fit.check(progress=False)
    assert check.histories.set_index("history").reading.loc[lambda x: x == "stands out"].index.tolist() == ["10111"]
    captures = check.counts[check.counts.check == "captures by occasion"]
    assert list(captures.observed) == [57, 52, 52, 31, 54]


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        (
            "Mt",
            closed_study(1, effect=np.random.default_rng(5).normal(0, 1, 400)).data,
            "spread of capture frequencies",
        ),
        ("Mt", closed_study(1, shift=-1.2).data, "timing of first captures"),
        ("M0", closed_study(1, shift=1).data, "captures by occasion"),
        ("open", open_study(1, trap=1.2).data, "recaptures on the next occasion"),
        ("removal", cr.Catches([90, 10, 45, 30, 3]), "first captures"),
    ],
)
def test_flags_simulated_faults(name, data, expected):
    with pytest.warns(cr.AnalysisWarning, match="fails the check"):
        table = checked(name, data).table
    assert expected in list(table.check[table.flagged])


@pytest.mark.parametrize(
    ("name", "data"),
    [
        *(("Mt", closed_study(seed).data) for seed in range(3)),
        *(("open", open_study(seed).data) for seed in range(2)),
        ("open", open_study(3, loss=0.15).data),
        ("open:trap=common", open_study(1, trap=1.2).data),
        ("Mb", closed_study(1, shift=-1.2).data),
        ("robust:within=M0", robust_study(1, periods=(3, 3, 3)).data),
        ("M0", cr.CaptureFrequencies(closed_study(1).data.describe().frequencies, 6)),
    ],
)
def test_stays_quiet_on_data_from_the_fitted_model(name, data):
    assert checked(name, data).warnings == ()


@pytest.mark.parametrize(
    "name", ["cjs:survival=site,capture=site", "jolly-seber:survival=1,capture=1,by=site,shared=false"]
)
def test_losses_in_one_group_raise_no_alarm(name):
    settings = {"east": {"loss": 0.5, "p": 0.7}, "west": {"p": 0.2}}
    data = stacked(
        {site: cr.simulate("cjs", N=2000, recruits=400, seed=1, **each).data for site, each in settings.items()}
    )
    assert not cr.model(name).fit(data, **QUICK).check(progress=False).warnings


def test_only_a_deviance_of_a_full_table_is_called_a_dispersion():
    data = cr.simulate("cjs", N=2000, occasions=12, spread=1.5, seed=1).data
    (message,) = (text for text in cr.CJS().mle(data).warnings if "fits poorly" in text)
    assert "dispersion" not in message and "no estimate of c_hat" in message
