"""The effects of the single levels of a posterior's random terms."""

import pandas as pd

from bayescr.common.errors import InputError
from bayescr.design.core.parts import RandomEffect
from bayescr.engine.circuit import Circuit
from bayescr.inference.posterior.posterior import Posterior, central


def random_effects(fit: Posterior, level: float) -> pd.DataFrame:
    design = fit.problem.design
    if not design.random_effects:
        raise InputError(f"The model {fit.name} has no levels with effects of their own. Add a term such as (1|site).")
    circuit = Circuit([term.value for term in design.terms.values()], [(x.value, 1) for x in design.random_effects])
    table = pd.DataFrame([each[:-1] for each in design.random_effects], columns=list(RandomEffect._fields[:-1]))
    return table.assign(**central(circuit.at_draws(fit.theta), level))
