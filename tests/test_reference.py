"""Answers from the papers and from other programs, where the reference data are at hand."""

import json
from pathlib import Path

import pytest

# (relative, absolute)
TOLERANCE = {
    "deviance": (1e-6, 0.005),
    "N": (1e-3, 0.01),
    "N_sd": (0.02, 0.01),
    "B": (1e-3, 0.05),
    "phi": (1e-3, 2e-4),
    "p": (1e-3, 2e-4),
    "log_likelihood": (0, 0.005),
    "aic": (0, 0.01),
    "aicc": (0, 0.01),
    "estimate": (1e-3, 5e-4),
    "sd": (0.02, 0),
}
_FILE = Path(__file__).parents[2] / "shared/reference.json"
CASES = json.loads(_FILE.read_text("utf-8")) if _FILE.exists() else [{}]
_LATER, _LATER_TOPICS = _FILE.with_name("reference_to_come.json"), ("language", "studies", "evidence", "spatial")
if _LATER.exists():
    CASES += [case for case in json.loads(_LATER.read_text("utf-8")) if case["topic"] in _LATER_TOPICS]


def close_to(value, name, within=0):
    relative, absolute = TOLERANCE.get(name, (0, 0))
    return pytest.approx(value, rel=max(relative, within), abs=absolute)


def ours(result, name, index):
    if index is None and name != "N_sd":
        return result[name]
    quantity, _, column = name.partition("_")
    wanted = (None, None if index in (None, "all") else int(index))
    rows = (row for row in result["estimates"] if row["quantity"] == quantity and row["group"] is None)
    return next(row for row in rows if row["index"] in wanted)[column or "estimate"]


def arguments_of(case, folder):
    command, mode = case.get("command", "fit"), ["--seed", 1] if case.get("posterior") else ["--mle"]
    model = [] if command == "describe" else ["--model", case["model"].replace("{root}", str(folder)), *mode]
    flags = [flag.replace("{root}", str(folder)) for flag in case["flags"]]
    return [command, folder / case["data"], *model, *flags, "--json"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.get('data')} {case.get('model')}")
def test_reference_case(reference, cli, case):
    run = cli(*arguments_of(case, reference))
    if "refused" in case or ("or_refused" in case and run.status == 2):
        assert run.status == 2 and all(word in run.err for word in case.get("refused", case.get("or_refused")))
        return
    assert run.status == 0, run.err
    result = json.loads(run.out)
    assert "command" in case or result["estimates"] or "trap=true" in case["model"]
    assert result["warnings"] or not case.get("warns")
    assert all(word in " ".join(result["warnings"]) for word in case.get("mentions", []))
    assert not any(word in " ".join(result["warnings"]) for word in case.get("never_mentions", []))
    for name, expected in case.get("expect", {}).items():
        for index, value in expected.items() if isinstance(expected, dict) else [(None, expected)]:
            assert ours(result, name, index) == close_to(value, name), (name, index)
    for row in case.get("rows", []):
        found = next(each for each in result[row["in"]] if row["where"].items() <= each.items())
        for name, value in row["is"].items():
            assert found[name] == close_to(value, name, row.get("within", 0)), row
    for name, expected in case.get("columns", {}).items():
        assert [row[name] for row in result["occasions"]] == expected
    for name, expected in case.get("length", {}).items():
        assert len(result[name]) == expected
