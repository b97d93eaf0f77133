"""The versions of the packages that a result depends on."""

from functools import cache

VERSION = "0.3.0"
_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy")


@cache
def current_versions() -> dict[str, str]:
    from importlib.metadata import version

    return {"bayescr": VERSION} | {name: version(name) for name in _PACKAGES}
