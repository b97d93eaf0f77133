"""One self-contained HTML page for a fit."""

import base64
import io
from contextlib import suppress
from importlib.resources import files
from typing import Any

import matplotlib.pyplot as plt
from jinja2 import Environment
from matplotlib.figure import Figure

from bayescr.analysis.blend import Blend
from bayescr.analysis.checks import check
from bayescr.analysis.growth import growth
from bayescr.common.errors import InputError
from bayescr.common.files import PathName, replacing, writable
from bayescr.common.tables import as_cells
from bayescr.data.records import Data
from bayescr.design.core.description import ModelDescription
from bayescr.display.headlines import headline, remarks
from bayescr.display.methods import methods, methods_of_blend
from bayescr.display.plots.blends import plot_blend
from bayescr.display.plots.checks import plot_checks
from bayescr.display.plots.fits import plot_fit
from bayescr.inference.estimates import Estimates
from bayescr.inference.posterior.posterior import Posterior

_CAPTIONS = {
    "estimates": "The estimates",
    "effects": "Effects of the covariates",
    "movement": "Movement between states",
    "prior": "Prior against posterior",
    "trace": "Traces of the chains",
    "residuals": "Residuals by history",
}


def write_report(result: Estimates, description: ModelDescription, model: str, path: PathName, progress: bool) -> None:
    writable(path)
    figures, checks, messages, priors = {}, {}, list(result.warnings), {}
    growing = {}
    for kind, caption in _CAPTIONS.items():
        try:
            figures[caption] = _embedded(plot_fit(result, description.title, kind))
        except InputError:
            continue  # this fit has no such plot
    with suppress(InputError):  # only some fits have N over time
        growing = {"Growth": growth(result, 0.95)}
    if isinstance(result, Posterior):
        checked = check(result, 400, result.settings.seed, progress)
        checks, priors = checked.sections(), {"Priors": result.prior_table}
        figures["Observed counts against replicated studies"] = _embedded(plot_checks(checked))
        messages += checked.warnings
    _write(
        path,
        result.data,
        result.versions,
        methods=methods(result, description),
        headline=headline(result),
        model=model,
        warnings=messages,
        summary=result.summary(),
        remarks=remarks(result),
        figures=figures,
        tables=growing | checks | {"Coefficients": result.coefficients()} | priors,
    )


def write_blend_report(blend: Blend, path: PathName) -> None:
    writable(path)
    _write(
        path,
        blend.data,
        blend.versions,
        methods=methods_of_blend(blend),
        headline=blend.headline(),
        model=f"The set {blend.name}",
        warnings=blend.warnings,
        summary=blend.summary(),
        remarks=blend.notes,
        figures={"The average and its models": _embedded(plot_blend(blend))},
        tables=blend.sections(),
    )


def _write(path: PathName, data: Data, versions: dict[str, str], **contents: Any) -> None:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["as_text"] = as_cells
    page = environment.from_string((files("bayescr.display") / "report.html.jinja").read_text("utf-8")).render(
        data=data.describe().sections(),
        reading=data.notes,
        versions=", ".join(f"{name} {number}" for name, number in versions.items()),
        **contents,
    )
    with replacing(path) as temporary:
        temporary.write_text(page, "utf-8")


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    plt.close(figure)
    return base64.b64encode(image.getvalue()).decode()
