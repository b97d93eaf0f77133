"""Releases by the occasion of their next capture."""

from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import unknown
from bayescr.common.plain_text import encodable
from bayescr.data.description import Description
from bayescr.data.occasion_table import ByRow, joined


class MArray:
    """An m-array. It is sufficient for `CJS` as long as an animal's rates do not depend on when it was marked.

    Parameters
    ----------
    released
        The animals released on each occasion but the last, newly marked or not.
    recaptured
        A square table with one row for each of those occasions, and one column for each occasion but the first:
        the animals next caught then. It has zeros below the diagonal.
    intervals, occasion_covariates, labels
        As for `Histories`.

    Examples
    --------
    >>> MArray([22, 60], [[11, 2], [0, 24]]).n_occasions
    3
    """

    def __init__(
        self,
        released: Any,
        recaptured: Any,
        *,
        intervals: Any = None,
        occasion_covariates: Any = None,
        labels: Any = None,
    ) -> None:
        def place(i: int) -> str:
            return f"release {i + 1}"

        self.released = checks.read_only(checks.counts(released, "released", place))
        n = len(self.released)
        self.n_occasions = checks.occasions_within_limit(n + 1)
        self.recaptured = checks.read_only(checks.triangle(self.released, recaptured, place))
        self.intervals = checks.intervals(intervals, n + 1, None)
        self.labels = checks.labels(labels, n + 1)
        self.notes: tuple[str, ...] = ()
        self.occasion_covariates, self.warnings = joined(occasion_covariates, self.labels, np.ones(n + 1, bool))

    @property
    def n_seen(self) -> int:
        """The number of releases. An m-array does not say how many different animals they were."""
        return int(self.released.sum())

    def replace(self, **changes: Any) -> "MArray":
        """A copy with some of the constructor's arguments changed."""
        names = ("released", "recaptured", "intervals", "occasion_covariates", "labels")
        for name in changes.keys() - names:
            raise unknown("argument", name, names)
        arguments = {name: getattr(self, name) for name in names}
        if self.labels:
            arguments["occasion_covariates"] = ByRow(self.occasion_covariates)
        copy = MArray(**arguments | changes)
        copy.notes, copy.warnings = self.notes, tuple(dict.fromkeys(self.warnings + copy.warnings))
        return copy

    def describe(self) -> Description:
        """m, R, r and z by occasion, and the array."""
        m, r = np.append(0, self.recaptured.sum(axis=0)), np.append(self.recaptured.sum(axis=1), 0)
        occasions = pd.RangeIndex(1, self.n_occasions + 1, name="occasion")
        columns = {"m": m, "R": np.append(self.released, 0), "r": r, "z": np.cumsum(r) - r - np.cumsum(m)}
        table = pd.DataFrame(columns | ({"label": self.labels} if self.labels else {}), occasions)
        array = pd.DataFrame(self.recaptured, occasions[:-1].rename("released"), occasions[1:].rename("next caught"))
        return Description(self.n_seen, self.n_occasions, table, array, unit="releases")

    def __repr__(self) -> str:
        facts = f"{self.n_seen:,} releases, {self.n_occasions} occasions, {self.recaptured.sum():,} recaptures"
        return encodable("\n".join([f"<MArray: {facts}>", *self.notes]))
