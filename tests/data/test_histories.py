import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescr as cr
from tests.oracle import open_study


def test_strings_rows_and_frames_are_the_same():
    rows = [[1, 0, 1], [0, 1, 1]]
    frame = pd.DataFrame(rows, columns=["y1", "y2", "y3"])
    versions = [cr.Histories(x) for x in (["101", "011"], rows, np.array(rows, bool), np.array(rows, float), frame)]
    for data in [
        *versions,
        cr.Histories.from_frame(frame),
        cr.Histories.from_frame(pd.DataFrame({"ch": ["101", "011"]})),
    ]:
        assert data.matrix.tolist() == rows


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([["0110", "011", "1100"]], "row 2: the history '011' has 3 occasions"),
        ([[[0, 1], [1, 0, 1], [1, 1]]], "row 2"),
        ([["011", "021"]], "row 2, occasion 2: found '2'"),
        ([[[1, np.nan], [1, 1]]], "row 1, occasion 2: found 'nan'"),
        ([[110, 11]], "leading zeros"),
        ([[]], "no capture histories"),
        ([["10", "00"]], "row 2: the history '00' has no capture"),
        ([["10", "01"], [1, -2]], "row 2: frequency '-2' is negative"),
        ([["10", "01"], [1.5, 2]], "'1.5' is not a whole number"),
        ([["10", "01"], [1]], "1 value.* for 2 rows"),
        ([["10", "01"], [0, 0]], "no animals"),
    ],
)
def test_bad_histories_name_the_place_and_the_value(arguments, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Histories(*arguments)


@given(st.integers(0, 1000), st.integers(2, 9))
def test_summary_statistics_follow_their_definitions(seed, s):
    data = open_study(seed, s=s, start=30, recruits=4, loss=0.1).data
    summary, texts = data.describe(), list(data.to_frame().ch)
    for i in range(s):
        caught = [(text, lost) for text, lost in zip(texts, data.lost, strict=True) if text[i] == "1"]
        assert summary.occasions.loc[i + 1].to_dict() == {
            "n": len(caught),
            "m": sum("1" in text[:i] for text, _ in caught),
            "u": sum("1" not in text[:i] for text, _ in caught),
            "R": sum(not lost or "1" in text[i + 1 :] for text, lost in caught),
            "r": sum("1" in text[i + 1 :] for text, _ in caught),
            "z": sum(text[i] == "0" and "1" in text[:i] and "1" in text[i:] for text in texts),
        }
        assert summary.frequencies[i + 1] == sum(text.count("1") == i + 1 for text in texts)
        for j in range(i + 1, s):
            assert summary.m_array.loc[i + 1, j + 1] == sum(text.find("1", i + 1) == j for text, _ in caught)


def test_bundled_studies_have_their_published_sizes():
    studies = [cr.datasets.burnet_moths(), cr.datasets.fulmars(), cr.datasets.redback_voles()]
    assert [(data.n_seen, data.n_occasions) for data in studies] == [(141, 5), (40, 4), (105, 3)]
