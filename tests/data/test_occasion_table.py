import numpy as np
import pandas as pd
import pytest

import bayescr as cr

ROWS = ["1100", "0111", "1011"]
YEARS = cr.Histories(ROWS, labels="2001..2004")
DATES = cr.Histories(ROWS, labels=["2001-05-30", "2001-05-31", "2002-06-01", "2003-06-13"])


@pytest.mark.parametrize(
    ("data", "table", "expected"),
    [
        (YEARS, {"year": range(1999, 2007), "x": range(8)}, [2, 3, 4, 5]),
        (YEARS, {"Yr": [2004.0, 2002, 2001, 2003], "x": range(4)}, [2, 1, 3, 0]),
        (YEARS, {"winter": ["2003", "2002", "2001"], "x": range(3)}, [2, 1, 0, np.nan]),
        (YEARS, pd.DataFrame({"x": range(5)}, pd.Index(range(2000, 2005), name="year")), [1, 2, 3, 4]),
        (YEARS, {"date": [f"{year}-07-01" for year in range(2000, 2005)], "x": range(5)}, [1, 2, 3, 4]),
        (YEARS, {"occasion": [2, 1, 4, 3], "x": range(4)}, [1, 0, 3, 2]),
        (YEARS, {"x": range(4)}, [0, 1, 2, 3]),
        (DATES, {"year": [2000, 2001, 2002, 2003], "x": range(4)}, [1, 1, 2, 3]),
        (
            DATES,
            {"date": ["13/06/2003", "01/06/2002", "31/05/2001", "30/05/2001", "29/05/2001"], "x": range(5)},
            [3, 2, 1, 0],
        ),
        (
            DATES,
            {"year": [2001, 2001, 2002, 2003], "month": ["May", "June", "June", "June"], "x": range(4)},
            [0, 0, 2, 3],
        ),
        (YEARS.replace(periods=[2, 2], labels=["wet", "dry"]), {"when": ["dry", "wet"], "x": [0, 1]}, [1, 1, 0, 0]),
        (
            YEARS.replace(periods=[2, 2], labels=[2001, 2002]),
            {"year": [2002, 2002, 2001, 2001], "x": range(4)},
            [2, 3, 0, 1],
        ),
    ],
)
def test_a_table_is_joined_on_its_labels_or_dates(data, table, expected):
    np.testing.assert_array_equal(data.replace(occasion_covariates=table).occasion_covariates.x, expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"year": range(2002, 2006)}, "no row whose year is 2001"),
        ({"year": range(1981, 1985)}, "no row whose year is 2001, 2002, 2003"),
        ({"year": [2001, 2002, 2002, 2003, 2004]}, "2 rows whose year is 2002"),
        ({"x": range(6)}, "6 rows for 4 occasions"),
    ],
)
def test_missing_and_repeated_rows_are_refused(table, message):
    with pytest.raises(cr.InputError, match=message):
        YEARS.replace(occasion_covariates=table)


def test_a_table_is_joined_when_the_labels_come_later_and_then_stays_with_its_occasions():
    data = cr.Histories(ROWS, occasion_covariates={"year": [2004, 2003, 2002, 2001], "x": range(4)})
    assert "does not rise" in data.warnings[0]
    labelled = data.replace(labels="2001..2004")
    assert labelled.occasion_covariates.x.tolist() == [3, 2, 1, 0]
    assert labelled.pool([2, 2]).occasion_covariates.x.tolist() == [2.5, 0.5]
    assert labelled.replace(labels=list("abcd")).select([2, 3]).occasion_covariates.x.tolist() == [2, 1]


def test_a_file_is_joined_to_a_log_and_to_an_m_array(write):
    log = write("tag,year\na,2001\na,2002\nb,2002\nb,2005\nc,2005\n")
    table = write("year,x\n" + "".join(f"{year},{year - 2000}\n" for year in range(2008, 1998, -1)), "weather.csv")
    assert cr.read(log, occasion_covariates=table).occasion_covariates.x.tolist() == [1, 2, 5]
    assert cr.read(log, occasion_covariates=table, labels="2001..2005").occasion_covariates.x.tolist() == [
        1,
        2,
        3,
        4,
        5,
    ]
    array = cr.MArray([22, 60], [[11, 2], [0, 24]], labels="2003..2005", occasion_covariates=pd.read_csv(table))
    assert array.occasion_covariates.x.tolist() == [3, 4, 5]


@pytest.mark.parametrize("months", [[f"2020-0{i}-01" for i in range(3, 7)], ["Mar", "Apr", "May", "Jun"], [3, 4, 5, 6]])
def test_months_are_joined_however_they_are_written(months):
    table = pd.DataFrame({"month": months, "rain": [10, 20, 30, 40]})
    data = cr.Histories(["1011", "0110"], labels=[f"2020-0{i}" for i in range(3, 7)])
    assert data.replace(occasion_covariates=table[::-1]).occasion_covariates.rain.tolist() == [10, 20, 30, 40]
    with pytest.raises(cr.InputError, match="no row"):
        data.replace(occasion_covariates=table[1:])


@pytest.mark.parametrize("wrapped", [pd.DataFrame, dict])
def test_a_table_is_joined_on_an_index_of_labels_that_has_no_name(wrapped):
    rain = pd.Series([5.0, 4.0, 3.0, 2.0], index=[2003, 2002, 2001, 2000])
    data = cr.Histories(["110", "011"], labels="2001..2003", occasion_covariates=wrapped({"rain": rain}))
    assert data.occasion_covariates.rain.tolist() == [3, 4, 5]
    later = cr.Histories(["1100", "0111"], occasion_covariates=wrapped({"rain": rain})).replace(labels="2000..2003")
    assert later.occasion_covariates.rain.tolist() == [2, 3, 4, 5]
