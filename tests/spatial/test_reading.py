import json

import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.data.detections import survey_of

TRAPS = "# name x y usage\nA 0 0 111\nB 50 0 101  # fell over\nC 0 50 111\n"
CAPTURES = "# session animal occasion trap\nspring 1 1 A\nspring 1 3 B\nspring 2 2 C\nspring 2 -3 C\n"


@pytest.fixture
def read(tmp_path):
    def run(captures=CAPTURES, traps=TRAPS, detector="multi", ending="txt", **options):
        (tmp_path / f"c.{ending}").write_text(captures)
        (tmp_path / f"t.{ending}").write_text(traps)
        return cr.read(tmp_path / f"c.{ending}", detectors=tmp_path / f"t.{ending}", detector=detector, **options)

    return run


def test_text_files_have_comments_effort_and_deaths(read):
    survey = survey_of(read())
    assert survey.arrays[0].effort.tolist() == [[1, 1, 1], [1, 0, 1], [1, 1, 1]]
    assert (survey.lost.tolist(), survey.events.detector.tolist()) == ([False, True], [0, 1, 2, 2])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("spring 3 1 Z", "line 6.*'Z' is not in t.txt"),
        ("spring 3 2 B", "line 6.*'B' was off"),
        ("spring 1 1 C", "line 6.*another trap"),
        ("spring 3 4 A", "line 6.*past the 3"),
    ],
)
def test_an_impossible_detection_is_refused_with_its_line(read, row, words):
    with pytest.raises(cr.InputError, match=f"(?i){words}"):
        read(f"{CAPTURES}{row}\n")


def test_a_study_without_a_move_is_refused(read):
    with pytest.raises(cr.InputError, match="no animal is detected at two places"):
        read(CAPTURES.replace("3 B", "3 A"))


def test_kilometres_are_suspected_and_converted(read):
    small = TRAPS.replace("50", "0.05")
    with pytest.warns(cr.AnalysisWarning, match="If it is kilometres"):
        read(traps=small)
    assert survey_of(read(traps=small, unit="km")).arrays[0].xy.max() == pytest.approx(50)


def test_a_camera_log_has_its_effort_in_days_and_its_degrees_in_metres(read):
    from pyproj import Geod

    cameras = (
        "station,longitude,latitude,start,end\nA,24.9,60.2,2024-01-01,2024-01-14\nB,25.2,60.4,2024-01-04,2024-01-09\n"
    )
    log = "individual,station,date\ncat,A,2024-01-02\ncat,B,2024-01-09\ncat,B,2024-01-09\n"
    survey = survey_of(read(log, cameras, "count", "csv", every="week"))
    assert (survey.arrays[0].effort.tolist(), len(survey.events.animal)) == ([[7, 4], [7, 2]], 3)
    distance = np.hypot(*np.diff(survey.arrays[0].xy, axis=0)[0])
    assert distance == pytest.approx(Geod(ellps="WGS84").inv(24.9, 60.2, 25.2, 60.4)[2], rel=1e-5)
    with pytest.raises(cr.InputError, match="'B' was off"):
        read(log + "cat,B,2024-01-10\n", cameras, "count", "csv", every="week")


def test_a_boundary_is_the_same_as_vertices_and_as_geojson_and_bounds_n(tmp_path):
    cr.simulate("spatial", seed=1, detectors=25, D=15).data.write(tmp_path / "c.csv")
    ring = [[-20, -20], [400, -20], [400, 180], [-20, 180], [-20, -20]]
    (tmp_path / "b.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    options = {"detectors": tmp_path / "c-detectors.csv", "detector": "multi"}
    first, second = (
        cr.Spatial().mle(cr.read(tmp_path / "c.csv", boundary=each, **options)).summary().set_index("quantity").estimate
        for each in (tmp_path / "b.geojson", pd.DataFrame(ring, columns=["x", "y"]))
    )
    pd.testing.assert_series_equal(first, second)
    assert first["N"] == pytest.approx(first["D"] * 8.4, rel=1e-4)


def test_too_many_detectors_are_refused(read):
    with pytest.raises(cr.InputError, match="2,000"):
        read(traps=TRAPS + "".join(f"T{i} {i} 900 111\n" for i in range(2000)))


def test_the_command_line_simulates_and_fits(cli, tmp_path):
    path, traps = tmp_path / "c.csv", tmp_path / "c-detectors.csv"
    assert not cli("simulate", "--model", "spatial", "--set", "detector=count", "--seed", 1, "--write", path).status
    run = cli("fit", path, "--detectors", traps, "--detector", "count", "--model", "spatial", "--mle", "--json")
    expected = cr.Spatial().mle(cr.simulate("spatial", detector="count", seed=1).data).summary().estimate[0]
    assert json.loads(run.out)["estimates"][0]["estimate"] == pytest.approx(expected, rel=1e-4)


def test_an_animal_with_two_sexes_is_pointed_out(read):
    with pytest.warns(cr.AnalysisWarning, match="(?i)line 3.*another sex"):
        read("id,occasion,trap,sex\n1,1,A,F\n1,2,B,M\n2,1,A,M\n", "trap,x,y\nA,0,0\nB,50,0\n", ending="csv")


def test_a_row_that_starts_with_a_hash_is_not_always_a_comment(read):
    rows, traps = "#id,occasion,trap\n1,1,A\n1,2,B\n#A7,1,A\n#checked\n", "trap,x,y\nA,0,0\nB,50,0\n"
    assert read(rows, traps, ending="csv").covariates.iloc[:, 0].tolist() == ["1", "#A7"]
