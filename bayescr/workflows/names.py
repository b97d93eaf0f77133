"""Model names, ``NAME[:key=value,...]``: one vocabulary for Python, the command line and analysis files."""

import inspect
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

from bayescr.common.errors import InputError, quoted, unknown
from bayescr.design.core.options import unknown_option
from bayescr.families import closed
from bayescr.families.barker import Barker
from bayescr.families.cjs import CJS
from bayescr.families.closed import Closed
from bayescr.families.jolly_seber import JollySeber
from bayescr.families.kendall import Kendall
from bayescr.families.known_fate import KnownFate
from bayescr.families.live_dead import LiveDead
from bayescr.families.logistic import Logistic
from bayescr.families.model import Model
from bayescr.families.multievent import read_model
from bayescr.families.multistate import Multistate
from bayescr.families.open import Open
from bayescr.families.recoveries import Recoveries
from bayescr.families.removal import Removal
from bayescr.families.robust import Robust
from bayescr.families.spatial import Spatial
from bayescr.families.tag_loss import TagLoss
from bayescr.families.wanderers import Wanderers

MODELS: dict[str, Callable[..., Model]] = {
    "open": Open,
    **{name: partial(Closed, name) for name in closed.NAMES},
    "robust": Robust,
    "logistic": Logistic,
    "removal": Removal,
    "jolly-seber": JollySeber,
    "cjs": CJS,
    "multistate": Multistate,
    "kendall": Kendall,
    "recoveries": Recoveries,
    "live-dead": LiveDead,
    "barker": Barker,
    "known-fate": KnownFate,
    "spatial": Spatial,
    "wanderers": Wanderers,
    "tag-loss": TagLoss,
}


_FILE = re.compile(r"(.+?\.toml)(?::(.*))?", re.IGNORECASE | re.DOTALL)


def model(name: str | Path | Model) -> Model:
    """The model with this name, or the one in this TOML file.

    Options after a file's name replace its own, as in ``"breeding.toml:p=time,by=sex"``.

    Examples
    --------
    >>> model("open:birth=false") == Open(birth=False)
    True
    """
    return model_in(Path(), name)


def model_in(folder: Path, name: str | Path | Model) -> Model:
    """A file's name is taken from this folder."""
    if isinstance(name, Model):
        return name
    family, _, text = str(name).partition(":")
    make = next((make for known, make in MODELS.items() if known.lower() == family.strip().lower()), None)
    if make:
        return make(**_options(family.strip(), text, inspect.signature(make).parameters))
    if isinstance(name, Path) or (file := _FILE.fullmatch(str(name).strip())):
        path, text = (name, "") if isinstance(name, Path) else (Path(file[1]), file[2] or "")  # type: ignore[index]
        recipe = (written := read_model(folder / path.expanduser())).recipe
        return recipe.changed(_options(path.name, text, [*recipe.options, "priors"])) if text else written
    if family.strip().lower() == "multievent":
        raise InputError("A multievent model is named by its file, as in breeding.toml. Write one, or use Multievent.")
    raise unknown("model", family.strip(), MODELS)


def _options(family: str, text: str, valid: Collection[str]) -> dict[str, str]:
    options: dict[str, str] = {}
    for setting in _settings(text):
        key, equals, value = (piece.strip() for piece in setting.partition("="))
        if options and not equals and key not in valid:  # a list, as in within=Mt,Mth,Mt
            options[next(reversed(options))] += f",{key}"
            continue
        if key not in valid:
            raise unknown_option(family, key, valid)
        if not (equals and value):
            raise InputError(f"The option {quoted(key)} needs a value: write {key}=VALUE.")
        if key in options:
            raise InputError(f"The option {quoted(key)} is given twice in {quoted(f'{family}:{text}')}. Keep one.")
        options[key] = value
    return options


def with_fixed(chosen: Model, rules: Sequence[str] | None) -> Model:
    """With these after any that it has."""
    return chosen.recipe.changed({"fixed": [*chosen.fixed, *rules]}) if rules else chosen


def _settings(text: str) -> list[str]:
    """Split at commas, except those inside a formula's brackets or quotes."""
    settings, depth = [""], 0
    for token in re.findall(r"""`[^`]*`|'[^']*'|"[^"]*"|.""", text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and depth == 0:
            settings.append("")
        else:
            settings[-1] += token
    return [setting for setting in settings if setting.strip()]
