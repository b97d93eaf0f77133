"""Logs with one row a capture, as people keep them."""

import datetime
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescr as cr
from bayescr.data.captures import varying_covariates

LOG = "A,2024-05-01\nB,2024-05-01\nA,2024-05-02\nC,2024-05-02\nB,2024-05-03\nC,2024-05-03\n"


def by_mark(data):
    frame = data.to_frame()
    return dict(zip(data.covariates.iloc[:, 0], frame.ch + np.where(data.lost, "x", ""), strict=True))


@pytest.mark.parametrize("word", ["NA", "none", "no tag", "NO_TAG", "unmarked", "Untagged", "", "0", "-1", "-999", "?"])
def test_rows_without_a_mark_are_left_out_and_counted(write, word):
    data = cr.read(write(f"tag,date\n{LOG}{word},2024-05-01\n{word},2024-05-04\n"))
    # Somebody sampled on the last day, though no marked animal was caught.
    assert by_mark(data) == {"A": "1100", "B": "1010", "C": "0110"}
    assert "2 row(s) have no mark" in data.warnings[0] and "line 8" in data.warnings[0]
    assert "8 rows were read and 2 left out" in data.notes[-1]


def test_animals_numbered_from_zero_keep_the_first(write):
    log = LOG.replace("A", "0").replace("B", "1").replace("C", "2")
    assert cr.read(write("tag,date\n" + log)).n_seen == 3
    assert cr.read(write("tag,date\n" + log + "0,2024-05-02\n" * 20)).n_seen == 2


def test_na_is_a_species(write):
    path = write("tag,date,species\nA,2024-05-01,NA\nA,2024-05-02,NA\nB,2024-05-02,DM\nB,2024-05-03,DM\n")
    assert by_mark(cr.read(path, where={"species": "NA"})) == {"A": "110"}


@pytest.mark.parametrize(
    "name, alive, dead",
    [
        ("fate", "released", "dead"),
        ("condition", "good", "Died in trap"),
        ("Disposition", "", "euthanized"),
        ("IsMortality", "FALSE", "TRUE"),
        ("status", "released alive", "not released"),
        ("alive", "yes", "no"),
    ],
)
def test_deaths_in_words_and_flags_are_losses(write, name, alive, dead):
    rows = [f"{row},{dead if row == 'A,2024-05-02' else alive}" for row in LOG.split()]
    assert by_mark(cr.read(write("\n".join([f"tag,date,{name}", *rows])))) == {"A": "110x", "B": "101", "C": "011"}
    with pytest.raises(cr.InputError, match=r"line 4: the animal 'A' is dead.*line 8"):
        cr.read(write("\n".join([f"tag,date,{name}", *rows, f"A,2024-05-03,{alive}"])))


def test_a_search_that_found_nothing_is_no_capture(write):
    rows = [f"{row},{'not found' if row.startswith('A,2024-05-02') else 'seen'}" for row in LOG.split()]
    assert by_mark(cr.read(write("\n".join(["tag,date,status", *rows]))))["A"] == "100"


def test_a_replaced_mark_is_followed_through_a_chain_in_any_order(write):
    rows = ["C,2024-05-04,B", "A,2024-05-01,", "C,2024-05-05,", "B,2024-05-02,A", "D,2024-05-03,", "D,2024-05-05,"]
    data = cr.read(write("\n".join(["tag,date,old_tag", *rows])))
    assert by_mark(data) == {"A": "11011", "D": "00101"}


def test_one_mark_on_two_species_is_two_animals(write):
    data = cr.read(write("tag,date,species\nA,2024-05-01,vole\nA,2024-05-02,shrew\nA,2024-05-03,vole\n"))
    assert sorted(data.to_frame().ch) == ["010", "101"]


def test_the_header_of_a_secr_file_is_its_last_comment(write):
    text = "# Possums\n# Session ID Occasion Trap\nw 7 1 A1\nw 7 3 A2\nw 8 2 A1\nw 8 -3 B1\n"
    assert by_mark(cr.read(write(text, "capt.txt"))) == {"7": "101", "8": "011x"}


@pytest.mark.parametrize(
    "words",
    [("first", "second", "third"), ("Nov", "Dec", "Jan"), ("Spring 2020", "Autumn 2020", "Spring 2021"), (86, 87, 88)],
)
def test_occasions_in_words_or_from_a_high_number(write, words):
    rows = [f"{row[0]},{words[int(row[-1]) - 1]}" for row in LOG.split()]
    data = cr.read(write("\n".join(["tag,sample", *rows[::-1]])))
    assert by_mark(data) == {"A": "110", "B": "101", "C": "011"}
    assert data.labels == tuple(map(str, words))


def test_periods_follow_the_dates_and_not_their_codes(write):
    rows = [f"{row},{(9, -3, 4)[int(row[-1]) - 1]}" for row in LOG.split()]
    data = cr.read(write("\n".join(["tag,date,period", *rows])))
    assert by_mark(data) == {"A": "110", "B": "101", "C": "011"} and "out of order" in data.warnings[0]


def test_a_measurement_is_kept_for_every_capture(write):
    rows = [f"{row},{mass}" for row, mass in zip(LOG.split(), [10, 20, 12, 30, 23, ""], strict=True)]
    data = cr.read(write("\n".join(["tag,date,mass", *rows])))
    np.testing.assert_equal(
        data.covariates[varying_covariates(data)["mass"]].to_numpy(),
        [[10, 12, np.nan], [20, np.nan, 23], [np.nan, 30, np.nan]],
    )
    assert data.covariates.mass.tolist() == [10, 20, 30]


MOMENTS = st.datetimes(datetime.datetime(2019, 1, 1), datetime.datetime(2023, 1, 1))
SPANS = {
    ("year", None): lambda when: when.year,
    ("year", "07-01"): lambda when: when.year - (when.month < 7),
    ("month", None): lambda when: 12 * when.year + when.month,
    ("week", None): lambda when: (when.toordinal() - when.weekday()) // 7,
    ("day", "12:00"): lambda when: (when - datetime.timedelta(hours=12)).toordinal(),
}


@pytest.mark.parametrize("every, starts", SPANS)
@given(st.lists(st.tuples(st.sampled_from("ABCD"), MOMENTS, st.sampled_from(["vole", "shrew"])), max_size=25))
def test_gathering_agrees_with_a_calendar(every, starts, rows):
    rows = [*rows, ("A", datetime.datetime(2018, 3, 1, 9), "vole"), ("A", datetime.datetime(2024, 3, 1, 9), "vole")]
    frame = pd.DataFrame([(tag, f"{when:%Y-%m-%d %H:%M}", kind) for tag, when, kind in rows])
    frame.columns = ["tag", "date", "species"]
    data = cr.Histories.from_frame(frame, where="species=vole", every=every, starts=starts)
    span = SPANS[every, starts]
    times = sorted({span(when) for _, when, _ in rows})
    caught = {(tag, span(when)) for tag, when, kind in rows if kind == "vole"}
    assert by_mark(data) == {tag: "".join(str(int((tag, time) in caught)) for time in times) for tag, _ in caught}
    assert data.intervals.tolist() == np.diff(times).tolist()


def test_two_spans_give_a_robust_design(write):
    dates = ["2020-06-01", "2020-06-02", "2021-06-05", "2021-06-06", "2021-06-08", "2023-06-01", "2023-06-02"]
    data = cr.read(write("tag,date\n" + "".join(f"A,{date}\n" for date in dates)), every=["year", "day"])
    assert data.periods == (2, 3, 2) and data.intervals.tolist() == [0, 1, 0, 0, 2, 0]
    assert data.labels == tuple(dates)


def test_another_plot_s_nights_are_no_occasions(write):
    rows = [f"{row},1" for row in LOG.split()]
    data = cr.read(write("\n".join(["tag,date,plot", *rows, "Z,2024-06-01,2"])), where={"plot": 1})
    assert Counter(by_mark(data).values()) == Counter(["110", "101", "011"])


def test_a_line_number_is_the_file_s_own_after_rows_were_left_out(write):
    text = "Voles\n\ntag,date,species\nZ,2024-05-01,shrew\nNA,2024-05-01,vole\n\nA,2024-05-01,vole\nA,soon,vole\n"
    with pytest.raises(cr.InputError, match="line 8: date is 'soon'"):
        cr.read(write(text), where="species=vole")


def test_a_model_takes_a_path_or_a_frame(moth_file, moths):
    expected = cr.Open().mle(moths).deviance
    assert cr.Open().mle(moth_file).deviance == pytest.approx(expected)
    assert cr.Open().mle(moths.to_frame()).deviance == pytest.approx(expected)


def test_labels_reach_the_tables_and_survive_changes(moth_file):
    data = cr.read(moth_file, labels="1981..1985")
    table = cr.Open().mle(data).summary()
    assert table[table.quantity == "phi"].label.tolist() == ["1981", "1982", "1983"]
    assert data.select([2, 4, 5]).labels == ("1982", "1984", "1985")


@pytest.mark.parametrize(
    "text, options, expected",
    [
        ("nest_id,BandNum,year\nN1,A,2019\nN1,B,2019\nN1,A,2020\nN2,B,2021", {}, {"A": "110", "B": "101"}),
        ("id,yr,occasion\nA,2019,1\nB,2019,2\nA,2020,2\nB,2020,1", {}, {"A": "1001", "B": "0110"}),
        ("id,birth_date,year\nA,2015-01-02,2019\nB,2016-03-04,2019\nA,2015-01-02,2020", {}, {"A": "11", "B": "10"}),
        ("ID,Occasion,X\nA,1,10\nB,1,30\nA,2,10\nC,2,10", {}, {"A": "11", "B": "10", "C": "01"}),
        ("tag,new_tag,occasion\nA,,1\nA,Z,2\nZ,,3\nB,,3", {}, {"Z": "111", "B": "001"}),
        ("tag,occasion,fate\nA,1,DNA collected\nA,2,collected\nB,2,ok", {}, {"A": "11x", "B": "01"}),
        ("tag,occasion,age\nA,1,J\nB,1,A\nA,2,A\nB,2,A\nA,3,", {"where": "age=J"}, {"A": "111"}),
    ],
)
def test_columns_that_could_mislead(write, text, options, expected):
    assert by_mark(cr.read(write(text), **options)) == expected


def test_a_mark_can_be_in_two_columns(write):
    path = write("colour,number,occasion\nred,1,1\nblue,1,2\nred,2,1\nred,2,3\nred,NA,3\nblue,1,3\n")
    data = cr.read(path, columns={"colour": "animal", "number": "animal"})
    assert by_mark(data) == {"red 1": "100", "blue 1": "011", "red 2": "101"}


def test_animals_that_move_between_sites_draw_no_warning(write):
    assert not cr.read(write("id,occasion,site\n1,1,a\n2,1,b\n1,2,b\n2,2,a\n2,3,a\n")).warnings


def test_a_count_of_zero_in_a_full_grid_is_not_read_as_a_capture(write):
    path = write("id,year,sightings\na,2018,2\nb,2018,1\na,2019,0\nb,2019,3\na,2020,1\nb,2020,0\n")
    with pytest.raises(cr.InputError, match="may say whether it was caught"):
        cr.read(path)
    assert by_mark(cr.read(path, columns={"sightings": "detected"})) == {"a": "101", "b": "110"}


@pytest.mark.parametrize("months", [["Oct", "Nov", "Mar", "Apr", "Oct", "Nov"], [10, 11, 3, 4, 10, 11]])
def test_months_follow_the_calendar_within_their_years(months):
    log = pd.DataFrame({"tag": list("ababca"), "year": [2019] * 2 + [2020] * 4, "month": months})
    data = cr.Histories.from_frame(log)
    assert by_mark(data) == {"a": "101001", "b": "010100", "c": "000010"} and not data.warnings


def test_a_trap_that_was_not_set_makes_no_occasion_and_a_side_is_no_mark(write):
    rows = ["01,L1,,capture", "01,L2,,capture", "02,,,set and empty", "03,L1,left,capture", "04,,,1 - trap not set"]
    rows.append("05,L2,left,capture")
    data = cr.read(write("date,tagID,replacedTag,trapStatus\n" + "".join(f"2019-06-{row}\n" for row in rows)))
    assert by_mark(data) == {"L1": "1010", "L2": "1001"}


def test_a_code_for_death_that_no_column_takes_is_reported(write):
    data = cr.read(write("tag,occasion,how\na,1,7\nb,1,7\na,2,5\n"), code={"5": "dead"})
    assert any("no column was taken as the fate" in warning for warning in data.warnings)
