"""Answers from the papers and from other programs, where the reference data are at hand."""

import json
from pathlib import Path

import pytest

TOPICS = ["open", "closed", "robust", "covariates", "files"]
TOLERANCE = {
    "deviance": (1e-6, 0.005),
    "N": (1e-3, 0.01),
    "N_sd": (0.02, 0.01),
    "B": (1e-3, 0.05),
    "phi": (1e-3, 2e-4),
    "p": (1e-3, 2e-4),
}
_FILE = Path(__file__).parents[2] / "shared/reference.json"
CASES = [case for case in json.loads(_FILE.read_text("utf-8")) if case["topic"] in TOPICS] if _FILE.exists() else [{}]


def ours(result, name, index):
    if index is None and name != "N_sd":
        return result[name]
    quantity, _, column = name.partition("_")
    wanted = (None, None if index in (None, "all") else int(index))
    rows = (row for row in result["estimates"] if row["quantity"] == quantity and row["group"] is None)
    return next(row for row in rows if row["index"] in wanted)[column or "estimate"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.get('data')} {case.get('model')}")
def test_reference_case(reference, cli, case):
    mode = ["--seed", 1] if case.get("posterior") else ["--mle"]
    run = cli("fit", reference / case["data"], "--model", case["model"], *case["flags"], *mode, "--json")
    if "refused" in case:
        assert run.status == 2 and all(word in run.err for word in case["refused"])
        return
    assert run.status == 0, run.err
    result = json.loads(run.out)
    assert result["estimates"] or "trap=true" in case["model"]
    assert result["warnings"] or not case.get("warns")
    for name, expected in case["expect"].items():
        relative, absolute = TOLERANCE.get(name, (0, 0))
        for index, value in expected.items() if isinstance(expected, dict) else [(None, expected)]:
            assert ours(result, name, index) == pytest.approx(value, rel=relative, abs=absolute), (
                name,
                index,
            )
