"""Validated capture histories."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks, codes
from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.files import PathName
from bayescr.common.matrices import refuse_unseen
from bayescr.common.origin import Origin
from bayescr.common.plain_text import encodable
from bayescr.data.arguments import coded, losses, recoveries, refuse_last_interval, resightings
from bayescr.data.assembly import assembled
from bayescr.data.captures import Captures, cells_of, varying_covariates
from bayescr.data.classes import midpoints
from bayescr.data.description import Description, by_times_caught
from bayescr.data.group_table import joined_by_group
from bayescr.data.occasion_table import ByRow
from bayescr.data.occasions import pooled, selected, with_gaps
from bayescr.data.statistics import Tallies
from bayescr.data.transitions import further_tables
from bayescr.data.writing import write
from bayescr.reading import files
from bayescr.reading.options import Options


class Histories(Captures):
    """Who was caught when.

    Parameters
    ----------
    matrix
        One history a row, as strings (``"0110"``) or as rows of 0 and 1. A dot marks an occasion when nobody
        sampled. If only some groups have it, the covariates ``sampled1``, ``sampled2``, … are made to say which.
    frequency
        The number of animals with each row's history; one each by default. Rows with none are dropped.
    lost
        True for the rows whose animals were not released after their last capture.
    periods
        The number of occasions in each primary period of a robust design.
    intervals
        The time from each occasion to the next, or from each period to the next.
    covariates
        A table with one row for each row of `matrix`: sex, weight, group and the like.
    occasion_covariates
        A table with one row an occasion, or one an interval: temperature, effort and the like. If it has a column
        of the `labels`, or of years or dates, it is joined on that and may have other rows too. With a column such
        as ``site`` that the animals have too, each site has its own rows.
    names
        The name of each occasion or list; ``c1``, ``c2``, … by default.
    labels
        What tables and plots call each occasion or period: a list, or a range such as ``"1981..1987"``.
    states
        The names that stand in `matrix` for a capture in each state, as in ``"A0B"``. They are found if not given.
    recovered
        For each row, the interval in which the animal was found dead, or 0. Interval i follows occasion i.
    resighted
        Like `matrix`, with 1 where the animal was seen alive in the interval after the occasion.
    last_interval
        False if recoveries and resightings stopped at the last occasion. In pairs, the last digit is then a dot.

    Attributes
    ----------
    sampled
        False for the occasions when nobody sampled.
    notes
        What the reader took each column of a file to be.
    origin
        The line of the file that each row came from, for error messages.
    warnings
        What the reader had to repair. Every result repeats these.

    Examples
    --------
    >>> Histories(["110", "011", "100"], frequency=[4, 2, 9]).n_seen
    15
    """

    def __init__(
        self,
        matrix: Any,
        frequency: Any = None,
        lost: Any = None,
        periods: Any = None,
        *,
        intervals: Any = None,
        covariates: Any = None,
        occasion_covariates: Any = None,
        names: Any = None,
        labels: Any = None,
        states: Any = None,
        recovered: Any = None,
        resighted: Any = None,
        last_interval: bool = True,
    ) -> None:
        state_codes, sampled, self.states, covariates = coded(matrix, states, covariates, frequency)
        captures = (state_codes > 0).astype(np.uint8) if self.states else state_codes
        rows, occasions = captures.shape
        if frequency is None:
            frequency = np.ones(rows, np.int64)
        frequency = checks.counts(checks.one_each(frequency, "frequency", rows, "rows"), "frequency")
        refuse_unseen(captures, frequency)
        kept = frequency > 0
        self.matrix = checks.read_only(captures[kept])
        self.frequency = checks.read_only(frequency[kept])
        self.lost = checks.read_only(losses(lost, rows)[kept])
        self.sampled = checks.read_only(sampled)
        self.state_codes = checks.read_only(state_codes[kept]) if self.states else self.matrix
        self.recovered = self.resighted = None
        if recovered is not None or resighted is not None:
            if self.states or periods:
                raise InputError("Recoveries cannot go with states or periods. Leave out one or the other.")
            when = recoveries(np.zeros(rows) if recovered is None else recovered, captures, losses(lost, rows), kept)
            self.recovered = checks.read_only(when[kept])
            if resighted is not None:
                self.resighted = checks.read_only(resightings(resighted, captures, when, kept)[kept])
        self.last_interval = bool(last_interval) or self.recovered is None
        if not self.last_interval:
            refuse_last_interval(self)
        self.periods = None if periods is None else checks.lengths(periods, "periods", occasions)
        self.intervals = checks.intervals(intervals, occasions, self.periods)
        self.covariates = checks.table(covariates, "covariates", rows, "rows")[kept].reset_index(drop=True)
        names = [f"c{i + 1}" for i in range(occasions)] if names is None else names
        self.names = tuple(map(str, checks.one_each(names, "names", occasions, "occasions")))
        self.labels = checks.labels(labels, occasions, self.periods)
        self.origin = Origin.in_memory(rows).of_rows(kept)
        self.notes: tuple[str, ...] = ()
        self.occasion_covariates, self.covariates, self.warnings = joined_by_group(occasion_covariates, self)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **options: Any) -> Histories:
        """Histories from a table, in any layout and with any option that `read` accepts.

        Like `read`, it gives `Catches` for a removal table, and likewise the other kinds of data.

        Examples
        --------
        >>> import pandas as pd
        >>> log = pd.DataFrame({"tag": ["a", "b", "a"], "occasion": [1, 1, 2]})
        >>> cr.Histories.from_frame(log).matrix.tolist()
        [[1, 1], [1, 0]]
        """
        chosen = Options.checked(options)
        if chosen.detectors is not None:
            raise InputError("For spatial data in tables, use Detections(detections, detectors, detector).")
        return assembled(files.from_frame(frame, chosen), chosen, cls)

    def replace(self, **changes: Any) -> Histories:
        """A copy with some of the constructor's arguments changed, as in ``data.replace(periods=[3, 3])``.

        Further `labels` between those that the data have become occasions when nobody sampled.

        Examples
        --------
        >>> data = cr.Histories(["1101", "0110", "1011"])
        >>> data.replace(periods=[2, 2]).periods
        (2, 2)
        """
        if "matrix" not in changes and (filled := with_gaps(self, changes.get("labels"))):
            longer = self.replace(**filled)
            longer.origin = self.origin
            return longer.replace(**changes)
        # A table could not be joined on labels while there were none.
        can_be_joined = changes.get("labels") is not None and not self.labels
        arguments = {
            "matrix": cells_of(self),
            "frequency": self.frequency,
            "lost": self.lost,
            "periods": self.periods,
            "intervals": self.intervals,
            "covariates": self.covariates,
            "occasion_covariates": self.occasion_covariates if can_be_joined else ByRow(self.occasion_covariates),
            "names": self.names,
            "labels": self.labels,
            "states": self.states,
            "recovered": self.recovered,
            "resighted": self.resighted,
            "last_interval": self.last_interval,
        }
        for name in changes.keys() - arguments.keys():
            raise unknown("argument", name, arguments)
        copy = Histories(**(arguments | changes))
        copy.notes, copy.warnings = self.notes, tuple(dict.fromkeys(self.warnings + copy.warnings))
        copy.has_plain_deaths = self.has_plain_deaths
        if "matrix" not in changes:
            copy.origin = self.origin.of_rows(copy.origin.lines - 1)
        return copy

    def select(self, occasions: Iterable[int]) -> Histories:
        """Only these occasions, counted from 1, and the animals caught on them. They are numbered afresh.

        Examples
        --------
        >>> data = cr.Histories(["1101", "0110", "1011"])
        >>> data.select([1, 2]).matrix.tolist()
        [[1, 1], [0, 1], [1, 0]]
        """
        changes, warnings = selected(self, occasions)
        result = self.replace(**changes)
        result.origin = self.origin.of_rows(result.origin.lines - 1)
        result.warnings += warnings
        return result

    def pool(self, lengths: Iterable[int]) -> Histories:
        """Consecutive occasions merged, as in ``data.pool([2, 2, 1])``. Times and numeric covariates are averaged.

        Examples
        --------
        >>> data = cr.Histories(["1101", "0110", "1011"])
        >>> data.pool([2, 2]).matrix.tolist()
        [[1, 1], [1, 1], [1, 1]]
        """
        result = self.replace(**pooled(self, list(lengths)))
        result.origin = self.origin
        return result

    def with_states(self, covariate: str) -> Histories:
        """A copy whose states are a covariate's values at the captures, as in a log with a column ``site``.

        Examples
        --------
        >>> sites = {"site1": ["A", "B"], "site2": ["B", None]}
        >>> cr.Histories(["11", "10"], covariates=sites).with_states("site").states
        ('A', 'B')
        """
        if (columns := varying_covariates(self).get(covariate)) is None:
            raise unknown("covariate that changes with time:", covariate, varying_covariates(self))
        table = self.covariates[columns].reindex(columns=[f"{covariate}{i + 1}" for i in range(self.n_occasions)])
        for row, occasion in np.argwhere(table.isna().to_numpy() & (self.matrix > 0)).tolist():
            raise InputError(
                f"{self.origin.place(row)}: this animal has no {covariate} on occasion {occasion + 1}. Fill it in."
            )
        names = table.map(lambda value: f"{value:g}" if isinstance(value, float) else str(value)).to_numpy(str)
        states = codes.in_natural_order(set(names[self.matrix > 0].tolist()))
        cells = np.where(self.matrix > 0, names, np.where(self.sampled, "0", checks.UNSAMPLED))
        others = self.covariates.drop(columns=[covariate, *columns], errors="ignore")
        result = self.replace(matrix=cells, states=states, covariates=others)
        result.origin = self.origin
        return result

    def drop_missing(self, *covariates: str) -> Histories:
        """Without the animals that lack one of these covariates, or for one that changes, any value once marked.

        Examples
        --------
        >>> cr.Histories(["11", "10"], covariates={"mass": [21.5, None]}).drop_missing("mass").n_seen
        1
        """
        lacking, varying = np.zeros(len(self.matrix), bool), varying_covariates(self)
        for name in covariates:
            if name in self.covariates:
                lacking |= (self.covariates[name].isna() | self.covariates[name].isin([""])).to_numpy()
            elif name in varying:
                is_missing = self.covariates[varying[name]].isna().to_numpy()
                lacking |= (is_missing & (np.cumsum(self.matrix, axis=1) > 0)[:, : is_missing.shape[1]]).any(axis=1)
            else:
                raise unknown("covariate", name, [*self.covariates, *varying])
        result = self.replace(frequency=self.frequency * ~lacking)
        if lacking.any():
            result.warnings += (
                f"{self.frequency[lacking].sum():,} animal(s) without {listed(covariates)} were left out. Any N does "
                "not count them, and rates are biased if they differ from the others.",
            )
        return result

    def write(self, path: PathName) -> None:
        """Write a ``.csv`` or a MARK ``.inp`` file that `read` reads back.

        Examples
        --------
        >>> cr.datasets.fulmars().write("fulmars.inp")
        """
        write(self, path)

    def size_classes(self, covariate: str, classes: int | Sequence[float]) -> Histories:
        """A copy in which a covariate is replaced by the midpoint of its class, as in Pollock's section 3.

        Parameters
        ----------
        classes
            The number of classes of equal width, or their edges.

        Examples
        --------
        >>> data = cr.Histories(["11", "10", "01"], covariates={"length": [10, 12, 30]})
        >>> data.size_classes("length", 2).covariates.length.tolist()
        [15.0, 15.0, 25.0]
        """
        if covariate not in self.covariates:
            raise unknown("covariate", covariate, self.covariates)
        return self.replace(
            covariates=self.covariates.assign(**{covariate: midpoints(self.covariates[covariate], classes)})
        )

    def describe(self) -> Description:
        """The summary statistics: n, m, u, R, r and z by occasion, the m-array and capture frequencies.

        Examples
        --------
        >>> data = cr.Histories(["1101", "0110", "1011"])
        >>> data.describe().occasions.n.tolist()
        [2, 2, 2, 2]
        """
        tallies = Tallies.of(self.matrix[:, self.sampled], self.frequency, self.lost)
        occasions = pd.Index(np.flatnonzero(self.sampled) + 1, name="occasion")
        m_array = pd.DataFrame(tallies.m_array, occasions.rename("released"), occasions.rename("next caught"))
        table = pd.DataFrame({name: getattr(tallies, name) for name in "nmuRrz"}, occasions)
        if self.labels:
            table["label"] = list(compress(self.labels, self.sampled))
        frequencies = by_times_caught(tallies.frequencies)
        return Description(
            self.n_seen, self.n_occasions, table, m_array.iloc[:-1, 1:], frequencies, **further_tables(self)
        )

    def __repr__(self) -> str:
        facts = [f"{self.n_seen:,} animals", f"{self.n_occasions} occasions"]
        if self.periods:
            facts.append(f"{len(self.periods)} periods")
        if self.states:
            facts.append(f"states {listed(self.states)}")
        if self.recovered is not None:
            facts.append(f"{self.frequency[self.recovered > 0].sum():,} found dead")
        if self.resighted is not None:
            facts.append(f"{self.frequency @ self.resighted.sum(axis=1):,} resightings")
        if self.lost.any():
            facts.append(f"{self.frequency[self.lost].sum():,} lost on capture")
        if names := [*self.covariates, *self.occasion_covariates]:
            facts.append(f"covariates {listed(map(quoted, names))}")
        return encodable("\n".join([f"<Histories: {', '.join(facts)}>", *self.notes]))
