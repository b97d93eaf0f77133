"""The textbook estimators and the tests of their assumptions.

Each estimator returns a table like ``fit.summary()``. Its warnings are also kept in ``table.attrs["warnings"]``.
"""

from bayescr.classical.assumptions import assumption_tests
from bayescr.classical.closed import chapman, jackknife, petersen, schnabel
from bayescr.classical.depletion import generalised_removal, leslie, removal_regression, zippin
from bayescr.classical.open import jolly_seber, manly_parr

__all__ = [
    "assumption_tests",
    "chapman",
    "generalised_removal",
    "jackknife",
    "jolly_seber",
    "leslie",
    "manly_parr",
    "petersen",
    "removal_regression",
    "schnabel",
    "zippin",
]
