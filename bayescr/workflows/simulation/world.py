"""The settings of a simulated study, and those that each model implies."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted, unknown, whole_number
from bayescr.design.formulas.rules import Rule
from bayescr.families.model import Model

_MOST_CELLS = 500_000_000
_PROBABILITIES = (
    *("p", "phi", "tau", "tau_away", "loss", "share_high", "move", "recovery", "fidelity"),
    *("p_new", "phi_new", "phi_young", "tag_loss", "singles"),
)
_UNSIGNED = ("recruits", "spread", "darroch", "gap", "year_sd", "effort", "intervals", "young", "wanderers")
_FIXABLE = {
    **dict.fromkeys(["p", "capture"], "p"),
    **dict.fromkeys(["phi", "S", "survival"], "phi"),
    **dict.fromkeys(["B", "recruits", "f", "per_capita"], "recruits"),
    **dict.fromkeys(["r", "recovery"], "recovery"),
    **dict.fromkeys(["F", "fidelity"], "fidelity"),
}
_OPEN = {"phi": 0.8, "recruits": 40}


@dataclass(frozen=True)
class World:
    """`simulate` documents these."""

    N: int = 200
    occasions: int = 6
    periods: Any = None
    p: Any = 0.3
    phi: Any = 1.0
    recruits: Any = 0.0
    intervals: Any = None
    response: Any = 0.0
    trap: Any = 0.0
    spread: Any = 0.0
    darroch: Any = 0.0
    gap: Any = 0.0
    share_high: Any = 0.5
    size: Any = 0.0
    weather: Any = 0.0
    effort: Any = None
    tau: Any = 1.0
    tau_away: Any = None
    loss: Any = 0.0
    p_new: Any = None
    phi_new: Any = None
    young: Any = 0.0
    phi_young: Any = 0.4
    wanderers: Any = 0.0
    tag_loss: Any = 0.0
    singles: Any = 0.0
    states: int = 3
    move: Any = 0.3
    state_effect: Any = 0.0
    recovery: Any = 0.0
    fidelity: Any = 1.0
    size_on_survival: Any = 0.0
    year_sd: Any = 0.0

    # From the model, and not from the settings.
    unobservable: tuple[str, ...] = field(default=(), metadata={"is_derived": True})
    recruits_per: str = field(default="time", metadata={"is_derived": True})
    rules: tuple[Rule, ...] = field(default=(), metadata={"is_derived": True})

    @classmethod
    def of(cls, model: Model, settings: Mapping[str, Any]) -> World:
        valid = [each.name for each in fields(cls) if not each.metadata]
        for name in settings.keys() - valid:
            raise unknown("setting of the simulation:", name, valid)
        values = _implied_by(model) | dict(settings)
        if values.get("periods") is not None:
            # A number of periods is enough: each then has `occasions` occasions.
            given = values["periods"]
            each = whole_number("occasions", values.get("occasions", 3), 1)
            lengths = (
                list(given)
                if np.ndim(given)
                else [each] * checks.occasions_within_limit(whole_number("periods", given, 1))
            )
            values["periods"] = tuple(whole_number("each of periods", length, 1) for length in lengths)
            values["occasions"] = sum(values["periods"])
        elif "occasions" not in settings:
            for name in ("p", "effort"):
                values |= {"occasions": len(values[name])} if np.ndim(values.get(name, 0)) else {}
        hidden = model.recipe.options.get("unobservable")
        values["recruits_per"] = model.recipe.options.get("recruits_per", "time")
        world = cls(**values, unobservable=tuple(hidden.split("+") if hidden else ()), rules=_rules_of(model))
        world._check(model)
        return world

    @property
    def lengths(self) -> tuple[int, ...]:
        return self.periods or (1,) * self.occasions

    @property
    def state_names(self) -> list[str]:
        return [*ascii_uppercase[: self.states], *self.unobservable]

    def fixed(self, setting: str, values: Any) -> np.ndarray:
        """These values, whose last axis is time, with the model's fixed ones in their places."""
        n = np.shape(values)[-1]
        period = np.repeat(np.arange(len(self.lengths)), self.lengths)[:n] if setting == "p" else np.arange(n)
        times = pd.DataFrame({"time": np.arange(n) + 1, "period": period + 1})
        for rule in (rule for rule in self.rules if _FIXABLE[rule.target] == setting):
            values = np.where(rule.matches(times), rule.value, values)
        return np.asarray(values)

    def _check(self, model: Model) -> None:
        whole_number("N", self.N, 1)
        checks.occasions_within_limit(whole_number("occasions", self.occasions, 2))
        if whole_number("states", self.states, 2) > 26:
            raise InputError("Simulated states are named by letters, so there can be at most 26.")
        steps = len(self.lengths)
        sizes = dict.fromkeys(["p", "effort"], self.occasions) | {"tau": steps}
        sizes |= dict.fromkeys(["phi", "recruits", "intervals"], steps - 1)
        for name, value in vars(self).items():
            if (value is None and getattr(World, name) is None) or name in (
                "periods",
                "unobservable",
                "recruits_per",
                "rules",
            ):
                continue
            array = np.asarray(value) if np.ndim(value) <= 1 else np.array("")
            low, high = (0, 1) if name in _PROBABILITIES else (0 if name in _UNSIGNED else -np.inf, np.inf)
            if array.dtype.kind not in "iuf" or not (np.isfinite(array) & (array >= low) & (array <= high)).all():
                wanted = (
                    "between 0 and 1" if name in _PROBABILITIES else "at least 0" if name in _UNSIGNED else "finite"
                )
                raise InputError(f"{name} must be a number that is {wanted}, not {quoted(value)}.")
            if array.ndim and len(array) != sizes.get(name):
                many = f", or a list of {sizes[name]}" if name in sizes else ""
                raise InputError(f"{name} has {len(array)} values. Give one number{many}.")
        arrivals = (
            np.mean(self.recruits) * np.mean(1 if self.intervals is None else self.intervals)
            + self.young
            + self.wanderers
        )
        if (self.N + steps * arrivals) * self.occasions > _MOST_CELLS:
            raise InputError(f"That is over {_MOST_CELLS:,} animals × occasions to simulate. Use fewer.")
        if model.recipe.family == "tag-loss" and self.occasions != 2:
            raise InputError("The tag-loss design has two occasions. Drop the setting occasions.")
        if (self.tag_loss or self.singles) and model.recipe.family != "tag-loss":
            raise InputError("tag_loss and singles are for the model tag-loss. Drop them, or change the model.")


def _rules_of(model: Model) -> tuple[Rule, ...]:
    rules = tuple(map(Rule.of, model.fixed))
    for rule in rules:
        if (
            rule.target not in _FIXABLE
            or set(rule.variables) - {"time", "period"}
            or (rule.target in ("f", "per_capita") and rule.value)
        ):
            raise rule.error(
                "A built-in model is simulated with fixed capture, survival, recruits, recovery or fidelity, which "
                "may depend only on time. Simulate model.as_multievent(data), or the model without the rule."
            )
    return rules


def _implied_by(model: Model) -> dict[str, Any]:
    """Settings under which the model's processes are at work."""
    options, family = model.recipe.options, model.recipe.family
    name = str(options.get("name") or options.get("within") or "")
    words = set(
        re.findall(
            r"\w+", " ".join(str(options.get(key)) for key in ("p", "survival", "capture", "recruits", "recovery"))
        )
    )
    rules: list[tuple[object, dict[str, Any]]] = [
        (family in ("open", "robust", "jolly-seber", "cjs", "multistate", "kendall", "recoveries", "live-dead"), _OPEN),
        (family == "multistate", {"p": 0.5, "state_effect": 0.5, "N": 400, "recruits": 80}),
        (family == "kendall" or options.get("unobservable"), {"periods": 5}),
        (family in ("cjs", "jolly-seber", "multistate") and {"period", "marked"} & words, {"periods": 5}),
        ("animal" in str(options.get("capture") or options.get("p")), {"spread": 0.8}),
        (family == "recoveries", {"p": 0.5, "phi": 0.6, "recovery": 0.3, "N": 2400, "recruits": 1200}),
        (family == "live-dead", {"p": 0.5, "phi": 0.7, "recovery": 0.3, "fidelity": 0.8, "N": 400, "recruits": 150}),
        (options.get("birth") is False, {"recruits": 0}),
        (options.get("death") is False, {"phi": 1}),
        (family == "robust", {"periods": len(options["within"]) if isinstance(options.get("within"), tuple) else 4}),
        (options.get("emigration", "none") != "none", {"tau": 0.7}),
        (options.get("emigration") == "markov", {"tau_away": 0.3}),
        (options.get("trap"), {"trap": 1}),
        ("b" in name or "marked" in words, {"response": 0.8}),
        ("h" in name, {"spread": 0.8}),
        (options.get("heterogeneity") == "mixture", {"spread": 0, "gap": 2}),
        (options.get("heterogeneity") == "mixture" and family == "robust", {"occasions": 5}),
        ("size" in words, {"size": 0.6}),
        ("size" in str(options.get("survival")), {"size_on_survival": 0.6}),
        ("size" in str(options.get("survival")) and "size" not in str(options.get("capture")), {"size": 0}),
        ("|time" in str(options.get("survival")).replace(" ", ""), {"year_sd": 0.5}),
        ("caught_before" in words, {"trap": 1}),
        ("weather" in words, {"weather": 0.5}),
        ("new" in str(options.get("survival")), {"phi_new": 0.5}),
        ("new" in str(options.get("capture")), {"p_new": 0.5}),
        ("young" in words or options.get("age"), {"young": 80}),
        (family == "wanderers", {"wanderers": 20, "occasions": 10}),
        (family == "tag-loss", {"tag_loss": 0.2, "occasions": 2, "N": 1000}),
    ]
    return {key: value for applies, settings in rules if applies for key, value in settings.items()}
