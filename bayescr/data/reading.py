"""Reading capture histories from CSV files and data frames."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayescr.data import checks
from bayescr.data.catches import Catches
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.histories import Histories, refuse_unseen
from bayescr.errors import InputError, quoted

_HISTORY = {"ch", "history", "capture_history", "encounter_history"}
_FREQUENCY = {"freq", "frequency", "count", "n"}
_IDENTIFIER = {"id", "tag", "animal", "ring", "band"}


def read(
    path: str | PathLike[str], *, periods: Any = None, n_occasions: int | None = None, occasion_covariates: Any = None
) -> Any:
    """Read a CSV file with a history column or one 0/1 column an occasion, and perhaps frequencies."""
    try:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig", index_col=False)
    except pd.errors.EmptyDataError:
        raise InputError(f"{Path(path).name} is empty.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {quoted(path, 200)}: {error}") from None
    if "catch" in frame:
        return Catches(
            frame["catch"], _typed(frame.drop(columns=["catch", "site"], errors="ignore")), frame.get("site")
        )
    if isinstance(occasion_covariates, str | PathLike):
        occasion_covariates = pd.read_csv(occasion_covariates)
    if "times_caught" in frame:
        return CaptureFrequencies(frame["animals"], n_occasions or len(frame))
    return _histories(frame, lambda row: f"{Path(path).name}, line {row + 2}").replace(
        periods=periods, occasion_covariates=occasion_covariates
    )


def histories_from_frame(frame: pd.DataFrame) -> Histories:
    return _histories(frame.rename(columns=str).astype(str), checks.row_number)


def _histories(frame: pd.DataFrame, place: checks.Place) -> Histories:
    def named(names: set[str]) -> list[str]:
        return [column for column in frame if column.strip().lower() in names]

    history, frequency = named(_HISTORY)[:1], named(_FREQUENCY)[:1]
    others = [column for column in frame if column not in [*frequency, *named(_IDENTIFIER)]]
    occasions = history or [column for column in others if re.search(r"\d$", column)] or others
    captures, _ = checks.capture_matrix(frame[history[0]] if history else frame[occasions], place)
    counts = checks.counts(frame[frequency[0]] if frequency else [1] * len(frame), "frequency", place)
    refuse_unseen(captures, counts, place)
    covariates = frame[[column for column in others if column not in occasions]]
    return Histories(captures, counts, covariates=_typed(covariates), names=None if history else occasions)


def _typed(frame: pd.DataFrame) -> pd.DataFrame:
    numbers = {name: pd.to_numeric(frame[name], errors="coerce") for name in frame}
    return frame.assign(**{name: x for name, x in numbers.items() if (x.notna() | frame[name].isin(["", "NA"])).all()})
