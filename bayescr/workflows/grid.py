"""Every combination of some options of a model."""

from itertools import product
from typing import Any

from bayescr.common.errors import InputError
from bayescr.design.core.options import unknown_option
from bayescr.families.model import Model
from bayescr.workflows.names import model as named


def grid(model: str | Model, **options: Any) -> list[Model]:
    """The models for `compare` that have each combination of these values, and otherwise the options of `model`.

    Examples
    --------
    >>> [str(each) for each in grid("cjs", survival=["1", "time"], capture="sex")]
    ['cjs:survival=1,capture=sex', 'cjs:capture=sex']
    """
    base = named(model)
    fixed = base.recipe.options
    values = {name: list(given) if isinstance(given, list | tuple) else [given] for name, given in options.items()}
    for name, given in values.items():
        if name not in fixed:
            raise unknown_option(base.recipe.name, name, fixed)
        if not given:
            raise InputError(f"{name} has no values. Give at least one.")
    combinations = (dict(zip(values, each, strict=True)) for each in product(*values.values()))
    return list(dict.fromkeys(map(base.recipe.changed, combinations)))
