"""Bayesian capture-recapture: how many animals there are, how many survive and how many arrive."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayescr.common.versions import VERSION

if TYPE_CHECKING:
    from bayescr import classical, datasets
    from bayescr.common.errors import AnalysisWarning, InputError
    from bayescr.common.files import to_csv
    from bayescr.data.catches import Catches
    from bayescr.data.detections import Detections
    from bayescr.data.frequencies import CaptureFrequencies
    from bayescr.data.histories import Histories
    from bayescr.data.m_array import MArray
    from bayescr.data.mark_counts import MarkCounts
    from bayescr.data.read import read
    from bayescr.design.priors.prior import Prior
    from bayescr.families.barker import Barker
    from bayescr.families.cjs import CJS
    from bayescr.families.closed import Closed
    from bayescr.families.jolly_seber import JollySeber
    from bayescr.families.kendall import Kendall
    from bayescr.families.known_fate import KnownFate
    from bayescr.families.live_dead import LiveDead
    from bayescr.families.logistic import Logistic
    from bayescr.families.model import Model
    from bayescr.families.multievent import Multievent
    from bayescr.families.multistate import Multistate
    from bayescr.families.open import Open
    from bayescr.families.recoveries import Recoveries
    from bayescr.families.removal import Removal
    from bayescr.families.robust import Robust
    from bayescr.families.spatial import Spatial
    from bayescr.families.tag_loss import TagLoss
    from bayescr.families.wanderers import Wanderers
    from bayescr.results.fit import Fit
    from bayescr.results.mle import MLE
    from bayescr.workflows.comparison import compare
    from bayescr.workflows.grid import grid
    from bayescr.workflows.loading import load
    from bayescr.workflows.names import model
    from bayescr.workflows.planning import simulation_study
    from bayescr.workflows.simulation.simulate import simulate

__version__ = VERSION

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "AnalysisWarning": "common.errors",
    "Barker": "families.barker",
    "CJS": "families.cjs",
    "CaptureFrequencies": "data.frequencies",
    "Catches": "data.catches",
    "Closed": "families.closed",
    "Detections": "data.detections",
    "Fit": "results.fit",
    "Histories": "data.histories",
    "InputError": "common.errors",
    "JollySeber": "families.jolly_seber",
    "Kendall": "families.kendall",
    "KnownFate": "families.known_fate",
    "LiveDead": "families.live_dead",
    "Multievent": "families.multievent",
    "Multistate": "families.multistate",
    "Recoveries": "families.recoveries",
    "Logistic": "families.logistic",
    "MArray": "data.m_array",
    "MLE": "results.mle",
    "MarkCounts": "data.mark_counts",
    "Model": "families.model",
    "Open": "families.open",
    "Prior": "design.priors.prior",
    "Removal": "families.removal",
    "Robust": "families.robust",
    "Spatial": "families.spatial",
    "TagLoss": "families.tag_loss",
    "Wanderers": "families.wanderers",
    "compare": "workflows.comparison",
    "grid": "workflows.grid",
    "load": "workflows.loading",
    "model": "workflows.names",
    "read": "data.read",
    "simulate": "workflows.simulation.simulate",
    "simulation_study": "workflows.planning",
    "to_csv": "common.files",
}
_MODULES = ("classical", "datasets")

__all__ = [
    "CJS",
    "MLE",
    "AnalysisWarning",
    "Barker",
    "CaptureFrequencies",
    "Catches",
    "Closed",
    "Detections",
    "Fit",
    "Histories",
    "InputError",
    "JollySeber",
    "Kendall",
    "KnownFate",
    "LiveDead",
    "Logistic",
    "MArray",
    "MarkCounts",
    "Model",
    "Multievent",
    "Multistate",
    "Open",
    "Prior",
    "Recoveries",
    "Removal",
    "Robust",
    "Spatial",
    "TagLoss",
    "Wanderers",
    "classical",
    "compare",
    "datasets",
    "grid",
    "load",
    "model",
    "read",
    "simulate",
    "simulation_study",
    "to_csv",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"bayescr.{name}")
    if name in _HOMES:
        return getattr(import_module(f"bayescr.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bayescr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
