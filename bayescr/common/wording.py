"""Naming options as the user would type them: as arguments in Python, and as flags on the command line."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Within this, messages name flags."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def joined(items: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    """1 chain, or 4 chains."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def either(in_python: str, on_command_line: str) -> str:
    return on_command_line if _on_command_line.get() else in_python


def option(name: str, value: object = None) -> str:
    """``periods=[3, 3]`` or ``--periods 3,3``; without a value, ``the option periods`` or ``--periods``."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return either(f"the option {name}", flag)
    if value is True:
        return either(f"{name}=True", flag)
    typed = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return either(f"{name}={value!r}", f"{flag} {shlex.quote(typed)}")


def column_role(column: str, role: str) -> str:
    """``columns={'sex': 'covariate'}`` or ``--column sex=covariate``."""
    return column_roles({column: role})


def column_roles(roles: Mapping[str, str]) -> str:
    pairs = [shlex.quote(f"{column}={role}") for column, role in roles.items()]
    return either(f"columns={dict(roles)!r}", " ".join(f"--column {pair}" for pair in pairs))


def paired(name: str, pairs: Mapping[str, object]) -> str:
    """``code={'obs': 1}`` or ``--code obs=1``."""
    flags = (f"--{name} {shlex.quote(f'{key}={value}')}" for key, value in pairs.items())
    return either(f"{name}={dict(pairs)!r}", " ".join(flags))
