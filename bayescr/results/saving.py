"""Saving a fit as one NetCDF file. docs/saving.md describes the format."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescr.analysis.blend import Blend
from bayescr.common.errors import listed, warn
from bayescr.common.files import PathName, replacing, writable
from bayescr.common.keys import keys_of
from bayescr.data.records import to_record
from bayescr.design.core.design import Recipe
from bayescr.design.priors.prior import AnyPrior, Prior, PyMCPrior
from bayescr.inference.layout import estimate_blocks
from bayescr.inference.maximum.solution import Solution
from bayescr.inference.posterior import datatree
from bayescr.inference.posterior.posterior import Posterior

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 3


def save(fit: Posterior, model: Recipe, path: PathName) -> None:
    priors = fit.priors.given
    record = {
        "model": fit.name,
        **_written(model),
        "edition": fit.edition,
        "priors": _plain(priors),
        "widening": fit.priors.widening,
        "earlier_defaults": None if fit.priors.earlier_defaults is None else _plain(fit.priors.earlier_defaults),
        "prior_table": fit.prior_table.to_dict("list"),
        "data": to_record(fit.data),
        "excluded": fit.excluded,
        "settings": asdict(fit.settings),
        "versions": fit.versions,
        "warnings": fit.warnings,
        "notes": fit.notes,
        "keys": fit.keys,
        "time_unit": fit.time_unit,
        "withheld": list(fit.withheld.items()),
        "typical": fit.typical,
        "flags": list(fit.flags.items()),
        "added": fit.added,
        "r_hat": fit.convergence.r_hat.tolist(),
        "ess": fit.convergence.ess.tolist(),
    }
    _write(fit.idata.copy(), record, path)
    if objects := [name for name, prior in priors.items() if isinstance(prior, PyMCPrior)]:
        warn(
            [f"Only a description of the prior for {listed(objects)} is saved. To refit after loading, give it again."]
        )


def save_maximum(mle: Solution, model: Recipe, path: PathName) -> None:
    """The estimates are there for other programs. bayescr works them out again from the terms."""
    import xarray as xr

    maximum, optimum, table = mle.maximum, mle.maximum.optimum, mle.summary()
    names = [term.name for term in mle.problem.likelihood.terms]
    record = {
        "kind": "mle",
        "model": mle.name,
        **_written(model),
        "edition": mle.edition,
        "data": to_record(mle.data),
        "excluded": mle.excluded,
        "nonnegative": maximum.nonnegative,
        "bias_correct": maximum.bias_correct,
        "c_hat": maximum.c_hat,
        "terms": dict(zip(names, optimum.theta.tolist(), strict=True)),
        "at_zero": [name for name, is_held in zip(names, optimum.at_zero, strict=True) if is_held],
        "converged": optimum.converged,
        "tolerance": optimum.tolerance,
        "versions": mle.versions,
        "warnings": mle.warnings,
    }
    columns = {name: ("name", table[name].to_numpy(float)) for name in ("estimate", "sd", "lower", "upper")}
    estimates = xr.Dataset(columns, {"name": np.array([str(key) for key in keys_of(table)], str)})
    _write(datatree.tree({"estimates": estimates if len(table) else None}), record, path)


def blend_tree(blend: Blend) -> xr.DataTree:
    return datatree.tree({"posterior": datatree.dataset(estimate_blocks(blend.keys, "occasion"), blend.draws[None])})


def save_blend(blend: Blend, path: PathName) -> None:
    def columns(table: pd.DataFrame) -> dict[str, list[Any]]:
        return table.astype(object).where(table.notna(), None).to_dict("list")

    record = {
        "kind": "average",
        "set": blend.name,
        "data": to_record(blend.data),
        "keys": blend.keys,
        "models": columns(blend.models),
        "beside": {name: (title, columns(table)) for name, (title, table) in blend.beside.items()},
        "notes": blend.notes,
        "warnings": blend.warnings,
        "seed": blend.seed,
        "versions": blend.versions,
    }
    _write(blend_tree(blend), record, path)


def _write(tree: xr.DataTree, record: dict[str, Any], path: PathName) -> None:
    import xarray as xr

    tree.attrs["bayescr_format"] = FORMAT
    tree["bayescr"] = xr.Dataset({"record": ("byte", np.frombuffer(json.dumps(record).encode(), np.uint8))})
    packing = {"zlib": True, "complevel": 1, "shuffle": False, "fletcher32": True}
    encoding = {
        node.path: {
            name: packing for name, array in node.data_vars.items() if array.ndim and array.dtype.kind in "fiub"
        }
        for node in tree.subtree
    }
    writable(path)
    # HDF5 crashes if its file runs out of room, so it writes to memory. Its clean-up would swallow an interruption,
    # which only the main thread receives.
    content = io.BytesIO()
    with ThreadPoolExecutor(1) as beside:
        beside.submit(tree.to_netcdf, content, engine="h5netcdf", encoding=encoding).result()
    with replacing(path) as temporary:
        temporary.write_bytes(content.getvalue())  # a view that an error keeps alive can crash the garbage collector


def _plain(priors: Mapping[str, AnyPrior]) -> dict[str, Any]:
    return {
        name: {"distribution": prior.distribution, **prior.parameters} if isinstance(prior, Prior) else repr(prior)
        for name, prior in priors.items()
    }


def _written(model: Recipe) -> dict[str, Any]:
    """The name of a model that the user wrote does not say what it is."""
    return {"definition": model.definition, "preset": model.priors.preset} if model.definition else {}
