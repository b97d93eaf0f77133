"""Opening saved fits, of this release and of every earlier one."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescr.analysis.blend import Blend, with_failures
from bayescr.common.errors import InputError, quoted
from bayescr.common.files import PathName
from bayescr.common.keys import Key
from bayescr.data.records import from_record
from bayescr.design.priors.prior import Prior, PyMCPrior
from bayescr.families.model import Model
from bayescr.families.multievent import Multievent
from bayescr.inference.layout import estimate_blocks
from bayescr.inference.likelihood.optimise import Optimum
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.maximum.maximum import Maximum
from bayescr.inference.maximum.solution import solution_at
from bayescr.inference.posterior import datatree
from bayescr.inference.posterior.convergence import Convergence
from bayescr.inference.posterior.posterior import Posterior
from bayescr.inference.sampler.nuts import Settings
from bayescr.results.average import Average
from bayescr.results.fit import Fit
from bayescr.results.mle import MLE
from bayescr.results.saving import FORMAT
from bayescr.workflows.names import MODELS, model


def load(path: PathName) -> Any:
    """Open a fit, an MLE or an average that its ``save`` wrote, in this or any earlier release.

    Examples
    --------
    >>> cr.Open().mle(cr.datasets.burnet_moths()).save("moths.nc")
    >>> cr.load("moths.nc").df
    19
    """
    import xarray as xr

    name = quoted(path, 200)
    if not Path(path).expanduser().is_file():
        raise InputError(f"There is no file {name}. Check the name and the folder.")
    try:
        with xr.open_datatree(Path(path).expanduser(), engine="h5netcdf", phony_dims="sort") as opened:
            found = opened.attrs.get("bayescr_format")
            if not isinstance(found, int | np.integer):
                raise InputError(f"{name} is a NetCDF file, but bayescr did not save it. Try arviz.from_netcdf.")
            if found > FORMAT:
                raise InputError(f"{name} has format {found}, and this bayescr reads up to {FORMAT}. Upgrade bayescr.")
            tree = opened.load()
        record = {"edition": int(found)} | json.loads(np.asarray(tree["bayescr/record"]).tobytes())
        return _OPENERS[record.get("kind", "posterior")](record, tree.drop_nodes("bayescr"))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{name} is not a saved fit, or it is truncated or damaged ({str(error)[:80]}). Copy it again, or refit."
        ) from None


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """These fits had other default priors. Their table of priors says which, so that prior plots and sweeps hold."""
    table, defaults = record["prior_table"], {}
    for name, text, source in zip(table["term"], table["prior"], table["source"], strict=True):
        found = re.fullmatch(r"(\w+)\(((?:\w+=[-+.e\d]+(?:, )?)+)\)", text)
        if source == "default" and found:
            parameters = (setting.split("=") for setting in found[2].split(", "))
            defaults[name] = {"distribution": found[1]} | {key: float(value) for key, value in parameters}
    return record | {"flags": [], "typical": {}, "widening": 1.0, "earlier_defaults": defaults}


def _model(record: dict[str, Any]) -> Model:
    """Never from a file that the record names."""
    if record.get("definition"):
        return Multievent(**record["definition"], priors=record.get("preset"))
    if record["model"].partition(":")[0] not in MODELS:
        raise ValueError("it names no model")
    return model(record["model"])


def _fit(record: dict[str, Any], idata: Any) -> Fit:
    if idata.attrs.pop("bayescr_format") == 1:
        record = _from_format_1(record)
    earlier = record["earlier_defaults"] and {name: Prior(**each) for name, each in record["earlier_defaults"].items()}
    priors = {name: PyMCPrior(prior) if isinstance(prior, str) else prior for name, prior in record["priors"].items()}
    chosen = _model(record).with_priors(priors)
    chosen = chosen.with_priors(replace(chosen.recipe.priors, widening=record["widening"], earlier_defaults=earlier))
    data, excluded = from_record(record["data"]), tuple(record["excluded"])
    posterior = Posterior(
        name=chosen.recipe.name,
        data=data,
        excluded=excluded,
        keys=[Key(*key) for key in record["keys"]],
        withheld={Key(*key): reason for key, reason in record["withheld"]},
        flags={Key(*key): text for key, text in record["flags"]},
        typical=record["typical"],
        time_unit=record["time_unit"],
        warnings=tuple(record["warnings"]),
        notes=tuple(record["notes"]),
        held=idata,
        design_of=partial(chosen.recipe.design, data, excluded, edition=record["edition"]),
        edition=record["edition"],
        quantities=chosen.recipe.quantities,
        priors=chosen.recipe.priors,
        prior_table=pd.DataFrame(record["prior_table"]),
        settings=Settings(**record["settings"]),
        convergence=Convergence(np.array(record["r_hat"]), np.array(record["ess"])),
        versions=record["versions"],
        added=None if record.get("added") is None else tuple(record["added"]),
    )
    return Fit(chosen, posterior)


def _mle(record: dict[str, Any], idata: Any) -> MLE:
    chosen, data = _model(record), from_record(record["data"])
    problem = Problem(
        chosen.recipe.design(
            data, tuple(record["excluded"]), constrained=record["nonnegative"], edition=record["edition"]
        )
    )
    names = [term.name for term in problem.likelihood.terms]
    theta = np.array([record["terms"][name] for name in names], float)
    value, _, hessian = problem.likelihood.objective.circuit.derivatives(theta)
    at_zero = np.isin(names, record["at_zero"])
    optimum = Optimum(theta, value, -hessian, at_zero, record["converged"], record["tolerance"])
    maximum = Maximum(problem, optimum, is_found=True, bias_correct=record["bias_correct"], c_hat=record["c_hat"])
    return MLE(
        chosen, replace(solution_at(maximum, data), warnings=tuple(record["warnings"]), versions=record["versions"])
    )


def _average(record: dict[str, Any], idata: Any) -> Average:
    keys, models = [Key(*key) for key in record["keys"]], pd.DataFrame(record["models"])
    blend = Blend(
        name=record["set"],
        data=from_record(record["data"]),
        keys=keys,
        draws=datatree.flattened(idata["posterior"], estimate_blocks(keys, "occasion"))[0],
        models=with_failures(models.drop(columns=["N_index", "error", "warnings"]), record["models"]["error"]),
        beside={name: (title, pd.DataFrame(table)) for name, (title, table) in record["beside"].items()},
        notes=tuple(record["notes"]),
        warnings=tuple(record["warnings"]),
        seed=record["seed"],
        versions=record["versions"],
    )
    return Average.of(blend)


_OPENERS: dict[str, Callable[[dict[str, Any], Any], Any]] = {"posterior": _fit, "mle": _mle, "average": _average}
