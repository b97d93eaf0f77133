"""The reader believes the values before the names, and reports what contradicts its reading."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescr as cr

ROWS = [("A1", 1), ("B2", 1), ("C3", 1), ("A1", 2), ("C3", 2), ("D4", 2), ("B2", 3), ("C3", 3), ("D4", 3)]
TRUTH = [[1, 1, 0], [1, 0, 1], [1, 1, 1], [0, 1, 1]]


def log(header, row):
    return header + "\n" + "".join(row(i, mark, time) + "\n" for i, (mark, time) in enumerate(ROWS))


SAME_STUDY = {
    "century": log("ring,yr", lambda i, mark, time: f"{mark},{['', '98', '99', '00'][time]}"),
    "winters": log("ring,winter", lambda i, mark, time: f"{mark},{['', '98/99', '99/00', '00/01'][time]}"),
    "mark by behaviour": log("Row,BUGNO,Date,Plot", lambda i, mark, time: f"{i},{mark},2020-05-0{time},{'xy'[i < 7]}"),
    "ID No.": log("ID No.,Date", lambda i, mark, time: f"{mark},2020-05-0{time}"),
    "row id": log("id,critter_code,date", lambda i, mark, time: f"{i},{mark},2020-05-0{time}"),
    "spaces": log("tag,date", lambda i, mark, time: f"{mark[0]}{['', ' ', chr(160)][i % 3]}{mark[1]},2020-05-0{time}"),
    "either ring": log(
        "metal_ring,colour_ring,date",
        lambda i, mark, time: f"{f'M{mark}' * (i not in (3, 7))},{mark * (i != 6)},2020-05-0{time}",
    ),
    "dates where they change": log("date,tag", lambda i, mark, time: f"{f'2020-05-0{time}' * (i % 3 == 0)},{mark}"),
    "the sixties": log("tag,date", lambda i, mark, time: f"{mark},21/06/{68 + time}"),
    "pivoted": "id,t1,t10,t2\na,1,0,1\nb,1,1,0\nc,1,1,1\nd,0,1,1\n",
    "whole kilohertz": "wolf,freq,ch\nAl,150120,110\nBo,150340,101\nCy,151020,111\nDi,149880,011\n",
    "day numbers": log("tag,date", lambda i, mark, time: f"{mark},{150 + time}"),
    "side table": log("tag,day,,total,n", lambda i, mark, time: f"{mark},{time},,{'all,9' if i == 0 else ','}"),
    "header again": log("tag,date", lambda i, mark, time: f"{mark},2020-05-0{time}" + "\ntag,date" * (i == 4)),
    "dates in one row": (
        "tag,release_date,recapture_date\nA1,2020-05-01,2020-05-02\nB2,2020-05-01,2020-05-03\n"
        "C3,2020-05-01,2020-05-02\nC3,2020-05-01,2020-05-03\nD4,2020-05-02,2020-05-03\n"
    ),
    "lists with letters": "K,N,R\n1,1,0\n1,0,1\n1,1,1\n0,1,1\n",
    "stray row": "band,ch\n1,110\n2,101\n3,111\n4,011\nNA,000\n",
    "repeated months": "id,5,6,5\na,1,1,0\nb,1,0,1\nc,1,1,1\nd,0,1,1\n",
    "collars": "id,frequency,ch\na,150.12,110\nb,150.34,101\nc,151.02,111\nd,150.9,011\n",
    "E-SURGE": "/* a study */\nH: S:\n/* voles */\n110 1\n101 1\n111 1\n011 1\n",
    "notes named history": log("tag,date,history", lambda i, mark, time: f"{mark},2020-05-0{time},healthy adult"),
}


@pytest.mark.parametrize("name", SAME_STUDY)
def test_one_study_however_it_is_written(write, name):
    data = cr.read(write(SAME_STUDY[name]))
    assert data.matrix.tolist() == TRUTH and data.n_seen == 4


@given(st.lists(st.sampled_from("IKPRZNCMTU"), min_size=3, max_size=5, unique=True))
def test_lists_are_lists_whatever_their_letters(letters):
    cells = (np.arange(1, 2 ** len(letters))[:, None] >> np.arange(len(letters))) & 1
    data = cr.Histories.from_frame(pd.DataFrame(cells, columns=letters).assign(count=np.arange(len(cells)) + 2.0))
    assert (data.matrix == cells).all() and data.frequency[0] == 2


def test_a_layout_can_be_named(write):
    path = write("caught,animals\n1,80\n2,16\n3,9\n")
    with pytest.raises(cr.InputError, match="layout='removals' or layout='times-caught'"):
        cr.read(path)
    assert cr.read(path, layout="removals").catch.tolist() == [80, 16, 9]
    assert cr.read(path, layout="times-caught").n_seen == 105
    with pytest.raises(cr.InputError, match="Unknown layout 'lgo'"):
        cr.read(path, layout="lgo")


def test_passes_that_start_again_are_series(write):
    data = cr.read(write("t,catch,yr\n1,50,2001\n2,20,2001\n1,60,2002\n2,30,2002\n"))
    assert list(data.site) == ["2001", "2001", "2002", "2002"]


def test_marks_that_are_used_again(write):
    rows = [
        f"{mark},{year}-06-0{day},{word}"
        for year in (2001, 2002)
        for day, word in ((1, "marked"), (2, "recaptured"))
        for mark in "123"
    ]
    path = write("\n".join(["id,date,type", *rows]))
    assert "makes 3 and not 6" in cr.read(path).warnings[0]
    assert cr.read(path, columns={"type": "new"}).matrix.tolist() == [[1, 1, 0, 0]] * 3 + [[0, 0, 1, 1]] * 3


@pytest.mark.parametrize("odd", ["A-1", "a1", "A01", "A?"])
def test_a_doubtful_mark_can_be_given_to_its_animal(write, odd):
    path = write(log("tag,day", lambda i, mark, time: f"{odd if i == 3 else mark},{time}"))
    assert repr(odd) in cr.read(path).warnings[0]
    mended = cr.read(path, code={odd: "A1"})
    assert mended.matrix.tolist() == TRUTH and not mended.warnings


def test_a_year_that_cannot_be(write):
    with pytest.raises(cr.InputError, match="line 10: date is '03/05/202'"):
        cr.read(
            write(log("tag,date", lambda i, mark, time: f"{mark},0{time}/05/{202 if i == 8 else 2020}")), day_first=True
        )


def test_options_mean_the_same_in_a_table_and_a_mark_file(tmp_path):
    (tmp_path / "a.inp").write_text("120 1 0;\n101 2 1;\n012 0 3;\n")
    (tmp_path / "a.csv").write_text("ch,freq,sex\n120,1,m\n101,2,m\n101,1,f\n012,3,f\n")
    options = {"code": {"2": "dead"}, "where": ["sex!=f"]}
    for data in (cr.read(tmp_path / "a.inp", groups="sex=m,f", **options), cr.read(tmp_path / "a.csv", **options)):
        assert data.to_frame()[["ch", "freq", "lost"]].to_numpy().tolist() == [["110", 1, 1], ["101", 2, 0]]


def test_an_empty_occasion_is_reported_in_every_layout(write):
    for text in ("ch\n101\n100\n", "y1,y2,y3\n1,0,1\n1,0,0\n", "id,occasion\na,1\nb,1\na,3\n"):
        assert "nothing was caught then" in cr.read(write(text)).warnings[0]


def test_one_bad_cell_does_not_change_the_layout(write):
    with pytest.raises(cr.InputError, match=r"line 4.*6\?"):
        cr.read(write("day,caught,recaptures\n1,60,0\n2,44,4\n3,28,6?\n4,20,9\n"))
