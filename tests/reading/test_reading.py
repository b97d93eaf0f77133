import contextlib
import datetime
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescr as cr
from bayescr.reading.cells import sources


def tally(data):
    counts = Counter()
    for row in data.to_frame().itertuples():
        counts[row.ch, bool(getattr(row, "lost", 0))] += row.freq
    return counts


@st.composite
def studies(draw):
    """Animals as (history, lost), with a capture on every occasion."""
    s = draw(st.integers(2, 7))
    history = st.text("01", min_size=s, max_size=s).filter(lambda text: "1" in text)
    animals = draw(st.lists(st.tuples(history, st.booleans()), min_size=2, max_size=12))
    return draw(st.permutations([*animals, ("1" * s, False)]))


def rows_of(animals, layout):
    occasions = range(len(animals[0][0]))
    if layout == "history":
        return [["CH", "Freq", "lost"]] + [[ch, n, int(lost)] for (ch, lost), n in Counter(animals).items()]
    if layout in ("wide", "blanks"):
        miss = "" if layout == "blanks" else 0
        rows = [[f"{j:03}", *(int(x) or miss for x in ch), j % 2, int(lost)] for j, (ch, lost) in enumerate(animals)]
        return [["Tag", *(f"Night {i + 1}" for i in occasions), "sex", "lost"], *rows]
    when = {
        "dates": lambda i: f"{14 + 2 * i}/03/2024",
        "months": lambda i: f"{5 + i} Mar 2024",
        "numbers": lambda i: i + 1,
    }[layout]
    rows = [
        [f"{j:03}", when(i), int(lost and i == ch.rindex("1"))]
        for j, (ch, lost) in enumerate(animals)
        for i in occasions
        if ch[i] == "1"
    ]
    return [["animal", "occasion" if layout == "numbers" else "date", "lost"], *rows[::-1], rows[0]]


LAYOUTS = st.sampled_from(["history", "wide", "blanks", "dates", "months", "numbers"])


@settings(max_examples=150)
@given(
    studies(),
    LAYOUTS,
    st.sampled_from([",", ";", "\t", "xlsx", "frame"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)
def test_any_study_in_any_layout_reads_back_the_same(animals, layout, separator, encoding, has_title):
    rows = rows_of(animals, layout)
    decorated = [["Zygènes, été 2024"], []] * has_title + rows[:2] + [[]] + rows[2:]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study"
        if separator == "xlsx":
            book = openpyxl.Workbook()
            for row in decorated:
                book.active.append(row)
            book.save(path)
        else:
            path.write_text("\r\n".join(separator.join(map(str, row)) for row in decorated), encoding, newline="")
        data = (
            cr.Histories.from_frame(pd.DataFrame(rows[1:], columns=rows[0])) if separator == "frame" else cr.read(path)
        )
    assert tally(data) == Counter(animals)


@given(studies(), st.sampled_from(["csv", "inp"]))
def test_what_is_written_reads_back(animals, suffix):
    covariates = {"group": np.resize(["=f", "m"], len(animals)), "mass": np.arange(len(animals)) / 8}
    data = cr.Histories([ch + "." for ch, _ in animals], lost=[lost for _, lost in animals], covariates=covariates)
    with tempfile.TemporaryDirectory() as folder:
        data.write(path := Path(folder) / f"study.{suffix}")
        back = cr.read(path, **({"groups": "=f,m", "covariates": "mass", "live_only": True} if suffix == "inp" else {}))
    assert back.to_frame().to_dict("list") == data.to_frame()[back.to_frame().columns].to_dict("list")


@settings(max_examples=400)
@given(
    studies(),
    LAYOUTS | st.just("inp"),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 4), st.text('01.,;"\n\t -/*a9\0é', max_size=3)),
        min_size=1,
        max_size=3,
    ),
)
def test_damaged_text_gives_an_error_or_data_and_never_a_traceback(animals, layout, damage):
    if layout == "inp":
        text = "".join(f"{ch} {1 - 2 * lost}; /* x */\n" for ch, lost in animals)
    else:
        text = "\n".join(",".join(map(str, row)) for row in rows_of(animals, layout))
    for where, removed, inserted in damage:
        cut = int(where * len(text))
        text = text[:cut] + inserted + text[cut + removed :]
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(cr.InputError):
        (path := Path(folder) / ("x.inp" if layout == "inp" else "x.csv")).write_text(text, "utf-8")
        assert cr.read(path).n_seen > 0


@settings(max_examples=100)
@given(studies(), st.sampled_from(["history", "wide"]), st.integers(0, 99), st.sampled_from("2lO?"))
def test_a_mistyped_capture_is_always_reported(animals, layout, where, mark):
    rows = rows_of(animals, layout)
    row = rows[1 + where % (len(rows) - 1)]
    row[layout == "wide"] = mark + row[0][1:] if layout == "history" else mark
    with tempfile.TemporaryDirectory() as folder, pytest.raises(cr.InputError, match="found"):
        (path := Path(folder) / "x.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        cr.read(path)


def test_the_reader_says_what_it_took_and_can_be_overridden(write):
    path = write("id,y1,y2,y3,sex,mass\n007,1,0,1,0,12.5\nNA,0,1,1,1,NA\n")
    data = cr.read(path)
    assert "'y1', 'y2', 'y3' as occasions" in data.notes[0] and "'sex', 'mass' as covariates" in data.notes[0]
    assert list(data.covariates.id) == ["007", "NA"] and data.covariates.mass.isna().tolist() == [False, True]
    assert cr.read(path, columns={"y2..sex": "occasion", "y1": "ignore"}).matrix.tolist() == [[0, 1, 0], [1, 1, 1]]


@pytest.mark.parametrize(
    ("text", "histories", "warning"),
    [
        ("ch\n110\n11\n1\n", ["110", "011", "001"], "leading zeros"),
        ("110 2\n011 1\n", ["110", "011"], None),
        ("1 1 0\n0 1 1\n", ["110", "011"], None),
        ("y10,y8,y9\n1,1,0\n1,0,1\n", ["101", "011"], None),
        ("d30,d31,d1\n1,1,0\n1,0,1\n", ["110", "101"], None),
        ("id,1,2,3\na,1,0,1\nb,0,1,1\n", ["101", "011"], None),
        ("May 30,May 31,Jun 1\n1,1,0\n1,0,1\n", ["110", "101"], None),
        ("hospital,police,sex\n1,1,0\n1,0,1\n", ["11", "10"], None),
        ("y1,y2,y3\n1,.,0\n1,.,1\n", ["1.0", "1.1"], None),
        ("id,y1,y2,y3\na,1,,\nb,1,,1\nTotal,2,0,1\n", ["100", "101"], "totals"),
        ("id,occasion,caught\na,1,1\na,2,1\nb,1,0\nb,2,1\nc,1,0\n", ["11", "01"], None),
        ("id,occasion\na,1\nb,3\na,3\n", ["101", "001"], "No animal has occasion 2"),
        ("tag,date,removed\nA,2024-05-01,0\nB,2024-05-01,1\nA,2024-05-02,0\n", ["11", "10"], None),
        (
            "Mouse ID,Date Captured,New,Recap\nA,2024-05-01,1,0\nB,2024-05-01,1,0\nA,2024-05-02,0,1\n",
            ["11", "10"],
            None,
        ),
        ("ID,Ear tag,Date\n1,A,2024-05-01\n2,B,2024-05-02\n3,A,2024-05-02\n", ["11", "01"], None),
        ("id,occasion,caught\nA,1,Y\nA,2,Y\nB,1,N\nB,2,Y\n", ["11", "01"], None),
        ("tag,session,time\nA,1,06:30\nB,1,07:10\nA,2,06:45\n", ["11", "10"], None),
        ("id,year,occasion\nA,2020,1\nA,2020,2\nB,2021,1\n", ["110", "001"], None),
        ("id,date,occasion\nA,2020-05-01,1\nA,2020-05-03,2\nB,2021-05-01,1\n", ["110", "001"], None),
        ("id,date,occasion\nA,2020-05-01,1\nB,2020-05-02,1\nB,2021-05-01,2\n", ["10", "11"], None),
        ("id,year,month,day\nA,2020,12,30\nA,2021,1,2\nB,2021,1,2\n", ["11", "01"], None),
        ("id,occasion\nA,01/2021\nB,11/2020\nA,12/2020\n", ["011", "100"], None),
        ("id,y1,y2,y3,Count\nA,1,0,1,2\nB,0,1,0,1\n", ["101", "010"], "number of captures"),
        ("id,first,recap1,recap2\nA,1,0,1\nB,0,1,0\n", ["01", "10"], "'first' was taken as a covariate"),
        ("Mon,Tue,Wed,gravid\nY,N,Y,0\nN,Y,N,1\n", ["101", "010"], None),
        ("D1am,D1pm,D2am\n1,0,1\n0,1,0\n", ["101", "010"], None),
        ("ch,males,females\n110,12,3\n011,7,4\n", ["110", "011"], "option groups"),
        ("ch,Anzahl\n110,4\n011,2\n", ["110", "011"], "If it counts animals"),
        ('"","ch"\n"1","110"\n"2","011"\n', ["110", "011"], None),
    ],
)
def test_ordinary_files(write, text, histories, warning):
    data = cr.read(write(text))
    assert list(data.to_frame().ch) == histories
    assert (warning in data.warnings[0]) if warning else not data.warnings


def test_dates_give_intervals_and_sessions_give_periods(write):
    path = write("tag;date;mass\na;01/02/2024;1,5\nb;01/03/2024;2,25\na;01/06/2024;9\n")
    with pytest.raises(cr.InputError, match="day and the month"):
        cr.read(path)
    assert [cr.read(path, day_first=first).intervals.tolist() for first in (True, False)] == [[29, 92], [1, 3]]
    assert list(cr.read(path, day_first=True).covariates.mass) == [1.5, 2.25]
    assert cr.read(write("id,session,night\na,1,1\na,1,2\nb,2,1\n")).periods == (2, 1)


def test_a_workbook_with_typed_cells_and_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for title in ("north", "south"):
        sheet = book.create_sheet(title)
        for row in [("ring", "date"), ("007", datetime.datetime(2024, 2, 1, 9, 30)), (7, datetime.date(2024, 2, 3))]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(cr.InputError, match="'north', 'south'"):
        cr.read(tmp_path / "a.xlsx")
    data = cr.read(tmp_path / "a.xlsx", sheet="south")
    assert (list(data.covariates.ring), data.intervals.tolist()) == (["007", "7"], [2])


def test_a_removal_table_is_put_in_order(write):
    data = cr.read(write("Reach;Pass;Catch;Effort\n02;2;11;1,5\n02;1;1.030;2\n7;1;9;1\n"), decimal=",")
    assert data.to_frame()[["site", "catch", "Effort"]].values.tolist() == [
        ["02", 1030, 2],
        ["02", 11, 1.5],
        ["7", 9, 1],
    ]
    assert cr.Removal(effort="effort").mle(data).df == 0


@pytest.mark.parametrize(
    "text",
    [
        "Pass,Fish caught\n1,60\n2,31\n3,14\n",
        "pass,count\n1,60\n2,31\n3,14\n",
        "day,catch\n3,14\n2,31\n1,60\n",
        "pass1,pass2,pass3\n60,31,14\n",
    ],
)
def test_ordinary_removal_tables(write, text):
    assert cr.read(write(text)).catch.tolist() == [60, 31, 14]


def test_one_row_a_site(write):
    data = cr.read(write("site,pass1,pass2,pass3\nup,60,31,14\ndown,20,5,\n"))
    assert data.to_frame().values.tolist() == [["up", 60], ["up", 31], ["up", 14], ["down", 20], ["down", 5]]


def test_a_logs_weather_belongs_to_the_occasions_and_its_deaths_are_losses(write):
    data = cr.read(write("tag,night,rain,mass,released\nA,1,5,20,yes\nB,1,5,30,no\nA,2,9,21,yes\nC,2,9,25,\n"))
    assert data.occasion_covariates.to_dict("list") == {"rain": [5, 9]} and list(data.covariates.mass) == [20, 30, 25]
    assert data.lost.tolist() == [False, True, False]


def test_mark_files(write):
    text = "/* a;\nb */ 110 2 0 1.5; 110 -1\n 3 2.5;\n011 0 /* none */ 0 9; 101 0 4 .5;\n"
    path = write(text, "a.INP", "utf-16")
    table = cr.read(path, groups=["m", "f"], covariates=["mass"]).to_frame()
    assert table.values.tolist() == [
        ["110", 2, 0, 1.5, "m"],
        ["110", 1, 1, 2.5, "m"],
        ["110", 3, 0, 2.5, "f"],
        ["101", 4, 0, 0.5, "f"],
    ]
    with pytest.raises(cr.InputError, match=r"groups=.*covariates="):
        cr.read(path)
    assert cr.read(write("1010 5; 0011 2;", "b.inp"), live_only=True).n_seen == 7


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.inp", "Nest Survival Group=1;\n/* a */ 1 5 9 0 1;", "nest"),
        ("a.inp", "73 89 89 0 1 2.5; 63 90 90 1 1 3;", "nest"),
        ("a.inp", "recovery matrix group=1;\n7 4 1;\n8 5;", "recovery"),
        ("a.inp", "000 4; 101 2;", "occupancy"),
        ("a.inp", "110 1;\n011 1\n101 1;\n111 1;", "line 2.*missing semicolon"),
        ("a.inp", "110 1;\n/* oops\n011 1;", "line 2: a comment is never closed"),
        ("a.inp", "1.0 1; 111 1;", "every animal"),
        ("a.csv", "ch\n0110\n011\n1100\n", "line 3: the history '011'"),
        ("a.csv", "ch\n1.1E+17\n101\n", "digits are lost"),
        ("a.csv", "y1,y2\n1,0\n,1\n", "line 3, column 'y1': the cell is blank"),
        ("a.csv", "ch,freq\n110,1\n011,2,5\n", "line 3 has 3 cells"),
        ("a.csv", "ch;freq\n110;1.000\n011;950\n", "decimal or thousands"),
        ("a.csv", 'ch,note\n110,"a\n011,b\n', "never closed"),
        ("a.csv", "1,1,0,4\n0,1,1,7\n", "frequencies or a covariate"),
        ("a.csv", "id,date\na,2024-02-30\nb,2024-02-01\n", "line 2: date is '2024-02-30'"),
        ("a.csv", "id,occasion,lost\na,1,1\na,2,0\n", "line 2.*caught again later"),
        ("a.csv", "id,occasion,y\nA,1,1\nA,2,0\nB,1,0\nB,2,1\n", "'y': 'detected'"),
        ("a.csv", "Turtle,Date,New,Recap\nA,2024-05-01,1,0\nA,2024-05-02,0,1\n", ": 'animal'"),
        ("a.csv", "pit,date\n9.85121E+14,2024-05-01\n", "cut a long number"),
        ("a.csv", "tag,date\nA,Nov-22\nA,Jan-23\n", "a day or a year"),
        ("a.csv", "tag,date\nA,28-Dec\nA,2-Jan\n", "no year"),
        ("a.csv", "tag,date\nA,24-05-13\nA,24-05-14\n", "first or last"),
        ("a.csv", "species,mass\nvole,20\n", "no captures were found"),
        ("a.csv", "ch,freq\n11,1e13\n", "limit"),
        ("a.csv", "ch\n" + "1" * 1001, "limit"),
        ("a.xlsx", "PK\x03\x04 broken", "not a workbook"),
    ],
)
def test_refusals_name_the_cause(write, name, text, message):
    with pytest.raises(cr.InputError, match=message):
        cr.read(write(text, name))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(cr.InputError, match="limit of 500 MB"):
        cr.read(tmp_path / "big.csv")


def test_selecting_and_pooling():
    data = cr.Histories(
        ["1100.", "0010.", "0101."],
        [1, 2, 3],
        [0, 1, 0],
        intervals=[1, 2, 4, 1],
        occasion_covariates={"rain": [1, 3, 5, 7, 9]},
    )
    chosen, pooled = data.select([1, 2, 4]), data.pool([2, 2, 1])
    assert (tally(chosen), chosen.intervals.tolist()) == ({("110", False): 1, ("011", False): 3}, [1, 6])
    assert tally(pooled) == {("10.", False): 1, ("01.", True): 2, ("11.", False): 3}
    assert (pooled.intervals.tolist(), list(pooled.occasion_covariates.rain)) == ([4.5, 3], [2, 6, 9])


@pytest.mark.parametrize("text", ["ch\n1010\n1200\n0112\n", "y1,y2,y3,y4\n1,0,1,0\n1,2,0,0\n0,1,1,2\n"])
def test_a_code_in_a_history_can_mean_caught_and_not_released(write, text):
    data = cr.read(write(text), code={"2": "dead"})
    assert data.to_frame().ch.tolist() == ["1010", "1100", "0111"] and data.lost.tolist() == [False, True, True]
    with pytest.raises(cr.InputError, match="line 3: this animal is caught again after its death"):
        cr.read(write(text.replace("200", "201").replace("2,0,0", "2,0,1")), code={"2": "dead"})


def test_a_register_of_deaths_is_a_list_if_somebody_is_in_it_alone(write):
    data = cr.read(write("hospital,police,deaths,count\n1,0,0,10\n1,1,0,4\n0,1,1,3\n0,0,1,8\n"))
    assert data.names == ("hospital", "police", "deaths") and data.n_seen == 25 and not data.lost.any()
