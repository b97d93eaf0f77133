import json
import os
import shutil
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.workflows import planning

SAMPLES = Path(__file__).parents[1] / "samples"
STUDY = {"grid": {"occasions": [3, 6], "p": [0.2, 0.4]}, "mle": True, "seed": 1, "progress": False}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("M0", {}),
        ("Mtb", {"p": [0.2, 0.4, 0.1, 0.3, 0.3, 0.2]}),
        ("Mth", {"spread": 0, "darroch": 0.4, "p": 0.1}),
        ("open", {"recruits": 5000, "loss": 0.1}),
        ("open:trap=common,effort=constant", {"recruits": 5000}),
        ("open:death=false,p=weather", {"recruits": 5000}),
        ("robust:emigration=random", {"recruits": 5000, "periods": [3, 2, 4, 2]}),
        ("robust:emigration=markov", {"recruits": 5000}),
        ("logistic:p=size+weather+marked", {"N": 4000}),
        ("removal:effort=effort", {"effort": [1, 2, 0.5, 1.5]}),
        ("jolly-seber:survival=new,capture=1", {"recruits": 5000, "intervals": [1, 2, 1, 0.5, 1]}),
        ("jolly-seber:survival=young,capture=1", {"recruits": 5000, "young": 6000}),
        ("cjs:survival=1,capture=new", {"recruits": 5000}),
        ("wanderers", {"wanderers": 2000}),
        ("tag-loss", {"singles": 0.5}),
    ],
)
def test_every_design_recovers_the_simulators_truth(name, settings):
    simulation = cr.simulate(name, seed=1, **{"N": 20_000} | settings)
    both = cr.model(name).mle(simulation.data).summary().merge(simulation.truth, on=["quantity", "index", "group"])
    assert len(both) and (abs(both.estimate - both.value) < 4 * both.sd).all() and (both.sd < 0.15 * both.value).all()


def test_the_simulation_against_closed_forms():
    simulation = cr.simulate("open", seed=1, N=100_000, occasions=3, p=[0.2, 0.5, 0.4], phi=[0.9, 0.6], recruits=0)
    counts = simulation.data.to_frame().groupby("ch").freq.sum() / 100_000
    assert (counts["101"], counts["010"]) == pytest.approx(
        (0.2 * 0.9 * 0.5 * 0.6 * 0.4, 0.8 * 0.9 * 0.5 * 0.76), rel=0.05
    )
    assert simulation.truth.equals(
        cr.simulate("open", seed=1, N=100_000, p=[0.2, 0.5, 0.4], phi=[0.9, 0.6], recruits=0).truth
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p": 1.2}, "between 0 and 1"),
        ({"phi": [0.5, 0.5]}, "list of 5"),
        ({"Phi": 1}, "Did you mean 'phi'"),
        ({"N": 10**9}, "Use fewer"),
        ({"p": 0}, "No animal"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(cr.InputError, match=message):
        cr.simulate("open", **settings)


def test_a_study_reports_precision_bias_and_coverage():
    study = cr.simulation_study("M0", repeats=25, **STUDY)
    table = study.table[study.table.quantity == "N"].set_index(["occasions", "p"])
    # Equation 5 of Pollock's review.
    q, k = 0.6, 6
    assert table.precision[6, 0.4] == pytest.approx(1.96 * np.sqrt(200 / (q**-k + k - 1 - k / q)) / 200, rel=0.15)
    assert table.precision[3, 0.2] > table.precision[6, 0.2]
    rows = study.rows.query("quantity == 'N' and occasions == 3 and p == 0.2")
    assert table.coverage[3, 0.2] == ((rows.lower <= 200) & (rows.upper >= 200)).mean()
    assert table.bias[3, 0.2] == pytest.approx(rows.estimate.median() / 200 - 1)
    assert [axes.get_xlabel() for axes in study.plot().axes] == ["occasions"] * 3


def test_failed_fits_stay_as_flagged_rows():
    with pytest.warns(cr.AnalysisWarning, match="3 of 6 fits failed"):
        study = cr.simulation_study("Mh", {"occasions": [2, 5]}, repeats=3, mle=True, seed=1, progress=False)
    assert list(study.table.failed) == [1, 0] and study.rows.failure[:3].str.contains("at least 3").all()


def test_an_interrupted_study_resumes_without_repeating_or_changing_anything(tmp_path, monkeypatch):
    whole, path, calls, real = (
        cr.simulation_study("M0", repeats=3, **STUDY),
        tmp_path / "study.jsonl",
        [],
        planning._one_fit,
    )

    def interrupted_once(*arguments):
        calls.append(arguments[-1])
        if len(calls) == 6:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(planning, "_one_fit", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        cr.simulation_study("M0", repeats=3, checkpoint=path, **STUDY)
    path.write_text(path.read_text() + '\n{"settings": {"occ')
    resumed = cr.simulation_study("M0", repeats=3, checkpoint=path, **STUDY | {"seed": None})
    pd.testing.assert_frame_equal(resumed.rows, whole.rows)
    assert len(calls) == 12 + 1
    with pytest.raises(cr.InputError, match="another model"):
        cr.simulation_study("Mt", repeats=3, checkpoint=path, **STUDY)


def test_a_checkpoint_of_every_format_resumes_and_other_files_are_left_alone(tmp_path, write, monkeypatch):
    monkeypatch.setattr(planning, "_one_fit", lambda *_: pytest.fail("a finished fit was made again"))
    for sample in SAMPLES.glob("study-format-*.jsonl"):
        study = cr.simulation_study("M0", repeats=2, checkpoint=shutil.copy(sample, tmp_path), **STUDY)
        assert len(study.rows) == 16
    with pytest.raises(cr.InputError, match="left alone"):
        cr.simulation_study("M0", checkpoint=(path := write("ch\n11\n")), **STUDY)
    assert path.read_text() == "ch\n11\n"


def test_results_are_the_same_on_a_dask_cluster_that_loses_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    voles, path, quick = (
        cr.datasets.redback_voles(),
        tmp_path / "study.jsonl",
        {"seed": 1, "draws": 100, "progress": False},
    )
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victim, finished_at_death = min(client.run(os.getpid).values()), []

        def kill_midway():
            for _ in range(6000):
                if path.exists() and (finished := path.read_text().count("\n")) >= 5:
                    os.kill(victim, signal.SIGKILL)
                    finished_at_death.append(finished)
                    return
                time.sleep(0.02)

        (killer := threading.Thread(target=kill_midway)).start()
        study = cr.simulation_study("M0", repeats=15, checkpoint=path, executor=client, **STUDY)
        killer.join()
        comparison = cr.compare(voles, ["M0", "Mt"], executor=client, **quick)
        sweep = comparison.fits["M0"].sweep(scales=[2], executor=client, progress=False)
        bootstrap = cr.Closed("Mt").mle(voles).bootstrap(4, seed=1, executor=client, progress=False)
    assert finished_at_death[0] < 60
    pd.testing.assert_frame_equal(study.rows, cr.simulation_study("M0", repeats=15, **STUDY).rows)
    pd.testing.assert_frame_equal(comparison.table, cr.compare(voles, ["M0", "Mt"], **quick).table)
    pd.testing.assert_frame_equal(sweep.table, comparison.fits["M0"].sweep(scales=[2], progress=False).table)
    pd.testing.assert_frame_equal(bootstrap, cr.Closed("Mt").mle(voles).bootstrap(4, seed=1, progress=False))


def test_the_command(cli, write):
    run = cli("simulate", "--model", "Mt", "--set", "N=80", "--set", "p=0.2,0.5,0.3", "--seed", 1)
    assert (cr.read(write(run.out)).matrix == cr.simulate("Mt", N=80, p=[0.2, 0.5, 0.3], seed=1).data.matrix).all()
    assert "The truth" in run.err
    run = cli("simulate", "--model", "M0", "--vary", "occasions=3,4", "--repeats", 2, "--draws", 50, "--json")
    assert [row["occasions"] for row in json.loads(run.out)["study"] if row["quantity"] == "N"] == [3, 4]
