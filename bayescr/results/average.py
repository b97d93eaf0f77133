"""The average over a set of models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from bayescr.analysis.blend import Blend
from bayescr.common.errors import checked_level
from bayescr.common.files import PathName
from bayescr.common.plain_text import encodable
from bayescr.common.tables import paragraphs, sections_html, sections_text
from bayescr.results.saving import blend_tree, save_blend

if TYPE_CHECKING:
    import xarray as xr


class Average(pd.DataFrame):
    """N averaged over the set ``heterogeneity`` or ``lists``.

    Like every comparison's average it is a table of estimates. Like a fit, it also has draws, a plot and a report,
    and can be saved. What you derive from it is a plain DataFrame.

    Examples
    --------
    >>> average = cr.compare(cr.datasets.redback_voles(), "heterogeneity", seed=1, progress=False).average()
    >>> average.summary().quantity.tolist(), len(average.models)
    (['N'], 7)
    >>> figure = average.plot()
    >>> average.save("voles.nc")
    >>> average.report("voles.html")
    """

    _metadata = ["record"]  # noqa: RUF012
    record: Blend

    @classmethod
    def of(cls, record: Blend, level: float = 0.95) -> Average:
        average = cls(record.summary(level))
        average.record, average.attrs["warnings"] = record, list(record.warnings)
        return average

    @property
    def _constructor(self) -> Any:
        return pd.DataFrame

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.record.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        return self.record.notes

    @property
    def data(self) -> Any:
        return self.record.data

    @property
    def seed(self) -> int:
        return self.record.seed

    @property
    def models(self) -> pd.DataFrame:
        """Each model's weight and N."""
        return self.record.models.copy()

    @property
    def idata(self) -> xr.DataTree:
        """An ArviZ DataTree with the draws of N."""
        return blend_tree(self.record)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The median of N, and a central interval of this level."""
        return self.record.summary(checked_level(level))

    def plot(self, *, ax: Any = None) -> Any:
        """The posterior of N, beside each model's N and weight."""
        from bayescr.display.plots.blends import plot_blend  # imports matplotlib

        return plot_blend(self.record, ax)

    def report(self, path: PathName) -> None:
        """Write one self-contained HTML page."""
        from bayescr.display.report import write_blend_report  # imports matplotlib

        write_blend_report(self.record, path)

    def save(self, path: PathName) -> None:
        """Write one NetCDF file, which `load` opens."""
        save_blend(self.record, path)

    def __repr__(self) -> str:
        title, method = self.record.headline()
        tables = sections_text({title: self.summary()} | self.record.sections())
        remarks = [*paragraphs([method, *self.notes]), *paragraphs(self.warnings, "Warning: ")]
        return encodable("\n".join([tables, "", *remarks]))

    def _repr_html_(self) -> str:
        title, method = self.record.headline()
        return sections_html({title: self.summary()} | self.record.sections(), self.warnings, [method, *self.notes])
