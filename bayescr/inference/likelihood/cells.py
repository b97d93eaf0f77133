"""The distinct histories of each part of a design, with the number of animals that have them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescr.common.matrices import distinct_rows, is_among
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Part
from bayescr.engine.path_sampler import Cohorts


@dataclass(frozen=True, eq=False)
class Batch:
    """Histories of one part: (histories, occasions), with the stratum of each and whether it ends in a loss."""

    part: Part
    histories: np.ndarray
    stratum: np.ndarray
    lost: np.ndarray | bool


@dataclass(frozen=True, eq=False)
class Cells(Batch):
    """The observed ones.

    Attributes
    ----------
    count, included, cohort
        (histories,): the animals, whether the likelihood has them, and their cohort.
    of_row
        (rows,): the cell of each of the part's rows.
    """

    count: np.ndarray
    included: np.ndarray
    cohort: np.ndarray
    cohorts: Cohorts
    of_row: np.ndarray

    @classmethod
    def of(cls, design: Design, part: Part) -> "Cells":
        study = design.study
        outcomes, lost = study.outcomes[part.rows], study.lost[part.rows]
        examples, of_row = distinct_rows(outcomes, lost, part.stratum)
        histories, stratum = outcomes[examples], part.stratum[examples]
        if design.is_conditional:
            kinds, cohort = np.unique(np.column_stack([stratum, part.releases(histories)]), axis=0, return_inverse=True)
            cohorts = Cohorts(*kinds.T)
        else:
            cohort, cohorts = stratum, Cohorts.whole_strata(np.arange(part.graph.width))
        count, included = np.bincount(of_row, study.frequency[part.rows]), ~is_among(histories, design.excluded)
        return cls(part, histories, stratum, lost[examples], count, included, cohort, cohorts, of_row)

    @cached_property
    def seen(self) -> np.ndarray:
        """(cohorts,): the animals that are in the likelihood."""
        return np.bincount(self.cohort, self.count * self.included, len(self.cohorts))

    @cached_property
    def example_rows(self) -> np.ndarray:
        """(cohorts,): a row of the study in each."""
        return self.part.rows[np.unique(self.cohort[self.of_row], return_index=True)[1]]

    def in_every_cohort(self, histories: np.ndarray) -> tuple[Batch, np.ndarray]:
        """Each of these histories for each cohort that could have it, and that cohort."""
        histories = histories[self.part.graph.allows(histories)]
        which, cohort = np.nonzero(self.cohorts.allow(histories))
        return Batch(self.part, histories[which], self.cohorts.stratum[cohort], False), cohort

    def n_possible(self) -> int:
        """The size of the part's table, as a Python integer: it can have hundreds of digits."""
        kinds = Counter(zip(self.cohorts.first.tolist(), self.cohorts.outcome.tolist(), strict=True))
        return sum(cohorts * self.part.graph.n_histories(*release) for release, cohorts in kinds.items())
