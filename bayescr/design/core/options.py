"""A family's options, as dataclass fields that check their values. A value may arrive as text, from a model's name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import field
from typing import Any

from bayescr.common.errors import InputError, listed, quoted, unknown, whole_number
from bayescr.design.formulas.formula import Formula

type Check = Callable[[str, Any], Any]
"""From an option's name and the value given, to the value that is kept."""


_ELSEWHERE = {
    "survival": ("phi", "s"),
    "capture": ("p",),
    "p": ("capture",),
    "recruits": ("pent", "b"),
    "per_capita": ("f", "lambda"),
    "movement": ("psi",),
    "recovery": ("r",),
    "fidelity": ("f",),
    "leave": ("gammadoubleprime",),
    "stay_away": ("gammaprime",),
    "by": ("groups", "group"),
    "priors": ("prior",),
    "heterogeneity": ("h", "pi"),
}
"""What MARK, RMark, Rcapture or another family calls each option."""


def unknown_option(model: str, name: str, valid: Iterable[str]) -> InputError:
    valid = list(valid)
    meant = next((each for each in valid if name.lower() in (each, *_ELSEWHERE.get(each, ()))), None)
    error = unknown(f"option of the model {model}:", name, valid, meant)
    if not meant and name.lower() in ("survival", *_ELSEWHERE["survival"]):
        return InputError(f"{error} For a formula of survival, use the model cjs or jolly-seber.")
    return error


def checked_by(check: Check) -> dict[str, Check]:
    return {"check": check}


def one_of(*valid: Any) -> Check:
    """A fixed set of values, in any letter case."""
    spelled = {str(each).lower(): each for each in valid}

    def check(option: str, value: Any) -> Any:
        if str(value).lower() not in spelled:
            names = (str(each).lower() if isinstance(each, bool) else each for each in valid)
            raise InputError(f"The option {option} cannot be {quoted(value)}. Choose from: {listed(names)}.")
        return spelled[str(value).lower()]

    return check


def formula_text(option: str, value: Any) -> str:
    return Formula(value, option).text


def choice(default: Any, *others: Any) -> Any:
    return field(default=default, metadata=checked_by(one_of(default, *others)))


def flag(default: bool) -> Any:
    return field(default=default, metadata=checked_by(one_of(True, False)))


def formula(default: str | None) -> Any:
    """With a default of None, the option can be left without a formula."""

    def check(option: str, value: Any) -> str | None:
        return None if value is None and default is None else formula_text(option, value)

    return field(default=default, metadata=checked_by(check))


def text() -> Any:
    return field(default=None, metadata=checked_by(lambda option, value: str(value) if value else None))


def length() -> Any:
    """In metres, or None."""

    def check(option: str, value: Any) -> float | None:
        try:
            if value is None or 0 < float(value) < 1e8:
                return value and (int(float(value)) if float(value).is_integer() else float(value))
        except (TypeError, ValueError):
            pass
        raise InputError(f"The option {option} must be a length in metres, not {quoted(value)}.")

    return field(default=None, metadata=checked_by(check))


def integer(default: int, minimum: int) -> Any:
    def check(option: str, value: Any) -> int:
        return whole_number(option, int(value) if isinstance(value, str) and value.isdecimal() else value, minimum)

    return field(default=default, metadata=checked_by(check))


def as_settings(options: Mapping[str, Any]) -> str:
    """``key=value,...``, as in a model's name."""

    def written(key: str, value: Any) -> str:
        if key == "fixed" and isinstance(value, tuple):
            return f"({'; '.join(value)})"
        if isinstance(value, tuple):
            return "/".join(value)
        return str(value).lower() if isinstance(value, bool) else str(value)

    return ",".join(f"{key}={written(key, value)}" for key, value in options.items())
