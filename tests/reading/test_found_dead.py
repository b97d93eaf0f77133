"""An animal that is found dead was not caught. The logs are of animals simulated one by one."""

import datetime

import numpy as np
import pandas as pd
import pytest

import bayescr as cr

YEARS, CONSTANT = 6, {"survival": "1", "capture": "1"}


@pytest.fixture(scope="module")
def study():
    """Ringing in June, with S = 0.6, p = 0.5 and r = 0.4; and the same study as arrays."""
    rng, rows = np.random.default_rng(4), []
    matrix, seen, recovered = *np.zeros((2, 1500, YEARS), int), np.zeros(1500, int)
    for bird in range(1500):
        for year in range(first := bird % YEARS, YEARS):
            june = datetime.date(2001 + year, 6, 1)
            later = june + datetime.timedelta(int(rng.integers(35, 360)))
            if year == first or rng.random() < 0.5:
                day = june + datetime.timedelta(int(rng.integers(30)))
                rows.append((f"R{bird}", day, 2001 + year, "ringed" if year == first else "retrap"))
                matrix[bird, year] = 1
            if rng.random() > 0.6:
                if rng.random() < 0.4:
                    rows.append((f"R{bird}", later, 2001 + year, "found dead"))
                    recovered[bird] = year + 1
                break
            if rng.random() < 0.3:
                rows.append((f"R{bird}", later, 2001 + year, "between"))
                seen[bird, year] = 1
    log = pd.DataFrame(rows, columns=["ring", "date", "year", "event"])
    return log, matrix, recovered, seen


def read(frame, **options):
    return cr.Histories.from_frame(frame, **options)


def same_fit(model, ours, theirs):
    assert model.mle(ours).log_likelihood == pytest.approx(model.mle(theirs).log_likelihood, abs=1e-4)


@pytest.mark.parametrize(
    "time, options", [("date", {"every": "year"}), ("year", {"code": {"found dead": "died after"}})]
)
def test_reports_fall_in_their_intervals(study, time, options):
    log, matrix, recovered, seen = study
    data = read(log[["ring", time, "event"]], **options)
    assert (data.matrix == matrix).all() and (data.recovered == recovered).all() and (data.resighted == seen).all()
    assert data.last_interval and not data.lost.any() and not data.warnings


def test_each_model_takes_what_it_can_use(study):
    log, matrix, recovered, _ = study
    data = read(log[["ring", "date", "event"]], every="year")
    same_fit(cr.CJS(**CONSTANT), data, cr.Histories(matrix))
    same_fit(cr.LiveDead(**CONSTANT), data, cr.Histories(matrix, recovered=recovered))
    first = np.eye(YEARS, dtype=int)[matrix.argmax(axis=1)]
    same_fit(cr.Recoveries(survival="1", recovery="1"), data, cr.Histories(first, recovered=recovered))
    fit = cr.CJS(**CONSTANT).mle(data)
    assert any("found dead" in warning for warning in fit.warnings)
    assert fit.summary().query("quantity == 'phi'").estimate.iloc[0] == pytest.approx(0.6, abs=0.03)
    assert read(log[["ring", "date", "event"]], every="year", live_only=True).recovered is None


def test_deaths_dated_by_the_next_occasion(study, tmp_path):
    """The last interval is then unknown. A table with a 2 for the dead says the same."""
    log, matrix, recovered, _ = study
    log = log[log.event != "between"].assign(year=lambda log: log.year + (log.event == "found dead"))
    data = read(log[log.year <= 2000 + YEARS][["ring", "year", "event"]])
    assert (data.recovered == recovered % YEARS).all() and not data.last_interval
    cells = matrix + 2 * ((recovered[:, None] == np.arange(YEARS)) & (recovered[:, None] > 0))
    (tmp_path / "a.inp").write_text("".join("".join(map(str, row)) + " 1;\n" for row in cells))
    coded = cr.read(tmp_path / "a.inp", code={"2": "found dead"})
    wide = read(pd.DataFrame(cells).add_prefix("y"), code={"2": "found dead"})
    data.write(tmp_path / "b.csv")
    model = cr.LiveDead(**CONSTANT, fixed=["F = 1"])
    for other in (coded, wide, cr.read(tmp_path / "b.csv")):
        same_fit(model, data, other)
    # By hand: forwards through alive and dead, for the intervals that end on an occasion.
    fit = model.mle(data)
    survival, p, r = (fit.summary().query(f"quantity == '{name}'").estimate.iloc[0] for name in "Spr")
    total = 0.0
    for row in cells:
        alive, gone = 1.0, 0.0
        for cell in row[row.argmax() + 1 :] if row.max() == 1 else row[(row > 0).argmax() + 1 :]:
            alive, gone = [
                (alive * survival * (1 - p), gone + alive * (1 - survival) * (1 - r)),
                (alive * survival * p, 0.0),
                (0.0, alive * (1 - survival) * r),
            ][cell]
        total += np.log(alive + gone)
    assert fit.log_likelihood == pytest.approx(total, abs=1e-4)


def test_ringing_and_recovery_in_one_row_or_as_an_array(study):
    log, matrix, recovered, _ = study
    first = log[log.event == "ringed"].set_index("ring")
    dead = log[log.event == "found dead"].set_index("ring")
    rows = pd.DataFrame({"ringing_date": first.date, "date_found_dead": dead.date}).loc[first.index].reset_index()
    data = read(rows, every="year")
    assert (data.recovered == recovered).all() and (data.matrix.argmax(axis=1) == matrix.argmax(axis=1)).all()
    array = pd.crosstab(first.year, dead.year.reindex(first.index)).rename(columns=int).rename_axis(columns=None)
    table = read(array.assign(ringed=1500 // YEARS).reset_index())
    assert table.labels == data.labels
    same_fit(cr.Recoveries(survival="1", recovery="1"), data, table)


@pytest.mark.parametrize(
    "word, is_lost, is_warned",
    [("died in trap", True, False), ("euthanized", True, False), ("dead", True, True), ("road kill", False, False)],
)
def test_the_word_says_how_it_died(word, is_lost, is_warned):
    days = ["2020-05-01", "2020-05-01", "2020-06-01", "2020-06-01", "2020-07-01"]
    data = read(pd.DataFrame({"tag": list("ABABB"), "date": days, "fate": ["", "", word, "", ""]}))
    assert data.lost.any() == is_lost and bool(data.warnings) == is_warned
    assert data.matrix[0].tolist() == [1, is_lost, 0]


def test_years_with_only_deaths_are_unsampled():
    log = pd.DataFrame(
        {"ring": list("ABCABZ"), "year": [2001, 2001, 2002, 2001, 2004, 2002], "fate": ["new"] * 3 + ["shot"] * 3}
    )
    data = read(log)
    assert data.sampled.tolist() == [True, True, False] and data.recovered.tolist() == [1, 3, 0]
    assert "never caught alive" in data.warnings[0]


def test_a_fit_that_left_out_the_dead_can_be_saved(study, tmp_path):
    data = read(study[0][["ring", "date", "event"]], every="year")
    for model in (cr.CJS(**CONSTANT), cr.Recoveries(survival="1", recovery="1")):
        (fit := model.mle(data)).save(tmp_path / "fit.nc")
        pd.testing.assert_frame_equal(cr.load(tmp_path / "fit.nc").summary(), fit.summary())


def test_an_array_may_lack_the_row_of_a_year(write):
    data = cr.read(write("year,ringed,2016,2017,2018,2019\n2016,210,9,6,2,1\n2018,190,,,7,3\n2019,100,,,,4\n"))
    assert (data.frequency @ data.matrix).tolist() == [210, 0, 190, 100] and data.labels[0] == "2016"
    array = cr.read(write("year,released,2011,2012,2013\n2010,100,30,10,4\n2012,80,,,25\n"))
    assert array.released.tolist() == [100, 0, 80] and array.recaptured[2].tolist() == [0, 0, 25]
