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
from bayescr.analysis.checks import check, with_checks
from bayescr.analysis.growth import growth
from bayescr.analysis.short_form import short_form
from bayescr.common.errors import InputError
from bayescr.common.files import PathName, replacing, writable
from bayescr.common.quantities import quantity_of
from bayescr.common.tables import as_cells
from bayescr.data.records import Data
from bayescr.design.core.description import ModelDescription
from bayescr.display.headlines import headline, remarks
from bayescr.display.methods import methods, methods_of_blend
from bayescr.display.opening import opening, sentence
from bayescr.display.plots.blends import plot_blend
from bayescr.display.plots.checks import plot_checks
from bayescr.display.plots.fits import plot_fit
from bayescr.display.text import for_reading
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
_FIRST, _CHECKS = _CAPTIONS["estimates"], "Observed counts against replicated studies"
_OF_MAPS = {
    "density": "The density surface",
    "map": "Detectors and moves",
    "centres": "Activity centres",
    "detection": "The detection curve",
}
_OF_FINDINGS = [*list(_CAPTIONS.values())[:3], *_OF_MAPS.values()]


def write_report(result: Estimates, description: ModelDescription, model: str, path: PathName, progress: bool) -> None:
    writable(path)
    figures, not_drawn = {}, {}
    for kind, caption in (_CAPTIONS | (_OF_MAPS if result.problem.design.space else {})).items():
        try:
            figures[caption] = _embedded(plot_fit(result, description.title, kind))
        except InputError as error:
            not_drawn[caption] = str(error)
    if _FIRST in figures and figures[_FIRST] == figures.get(_CAPTIONS["effects"]):  # with measurements
        del figures[_FIRST]
    short = short_form(result)
    tables = {"Coefficients": for_reading(result, result.coefficients())}
    with suppress(InputError):  # only some fits have N over time
        tables["Growth"] = growth(result, 0.95)
    checks, of_diagnosis = None, {}
    if isinstance(result, Posterior):
        checks = check(result, 400, result.settings.seed, progress)
        of_diagnosis = checks.sections() | {"Priors": result.prior_table}
        figures[_CHECKS] = _embedded(plot_checks(checks))
    else:
        not_drawn[_CHECKS] = "They need a posterior. Use model.fit."
    titles = [quantity_of(name, result.quantities).title for name in short.quantity]
    _write(
        path,
        result.data,
        result.versions,
        title=description.title,
        opening=opening(result, short),
        methods=methods(result, description, checks),
        headline=headline(result),
        matrices="".join(model.partition("\nStates:")[1:]).strip(),
        warnings=with_checks(result.warnings, checks.warnings if checks else ()),
        summary=for_reading(result, short),
        titles=titles,
        remarks=remarks(result),
        tables=tables,
        figures={caption: image for caption, image in figures.items() if caption in _OF_FINDINGS},
        diagnostic_figures={caption: image for caption, image in figures.items() if caption not in _OF_FINDINGS},
        diagnostic_tables=of_diagnosis,
        not_drawn=not_drawn,
    )


def write_blend_report(blend: Blend, path: PathName) -> None:
    writable(path)
    summary, (title, *facts) = blend.summary(), blend.headline()
    _write(
        path,
        blend.data,
        blend.versions,
        title=title,
        opening=[sentence(summary[summary.quantity == "N"], {}), f"Of these, {blend.data.n_seen:,} were seen."],
        methods=methods_of_blend(blend),
        headline=facts,
        warnings=blend.warnings,
        summary=summary,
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
