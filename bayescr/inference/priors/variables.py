"""What has a prior, and priors as a few standard densities."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayescr.design.core.terms import PriorTransform, Term
from bayescr.design.priors.prior import AnyPrior, Prior, hypers_of, is_precompiled

LOG_TOTAL = "log_total"


class Shape(NamedTuple):
    """A prior as one of a few standard densities, shifted, scaled and cut. Most names are SciPy's."""

    density: str
    loc: Any = 0.0
    scale: Any = 1.0
    a: float = 0.0
    b: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf


SHAPES: dict[str, Any] = {
    "Flat": lambda: Shape("flat"),
    "Normal": lambda mu, sigma: Shape("norm", mu, sigma),
    "HalfNormal": lambda sigma: Shape("norm", 0.0, sigma, lower=0),
    "TruncatedNormal": lambda mu, sigma, lower, upper: Shape("norm", mu, sigma, lower=lower, upper=upper),
    "StudentT": lambda nu, mu, sigma: Shape("t", mu, sigma, nu),
    "HalfStudentT": lambda nu, sigma: Shape("t", 0.0, sigma, nu, lower=0),
    "Cauchy": lambda alpha, beta: Shape("t", alpha, beta, 1),
    "HalfCauchy": lambda beta: Shape("t", 0.0, beta, 1, lower=0),
    "Logistic": lambda mu, s: Shape("logistic", mu, s),
    "Laplace": lambda mu, b: Shape("laplace", mu, b),
    "LogNormal": lambda mu, sigma: Shape("lognorm", 0.0, math.exp(mu), sigma, lower=0),
    "Gamma": lambda alpha, beta: Shape("gamma", 0.0, 1 / beta, alpha, lower=0),
    "Exponential": lambda lam: Shape("gamma", 0.0, 1 / lam, 1, lower=0),
    "Beta": lambda alpha, beta: Shape("beta", a=alpha, b=beta, lower=0, upper=1),
    "Uniform": lambda lower, upper: Shape("flat", lower=lower, upper=upper),
    "SoftplusNormal": lambda mu, sigma: Shape("softplus_norm", mu, sigma, lower=0),
}


@dataclass(frozen=True)
class Variable:
    """Something with a prior: a term, its probability, the quantity to which it is anchored, or a hyperparameter."""

    name: str
    kind: str
    prior: AnyPrior
    lower: float
    upper: float
    from_user: bool = False
    term: Term | None = None
    is_probability: bool = False
    transform: PriorTransform | None = None

    @property
    def own_shape(self) -> Shape:
        assert isinstance(self.prior, Prior)
        return SHAPES[self.prior.distribution](**self.prior.parameters)

    @property
    def shape(self) -> Shape:
        own = self.own_shape
        return own._replace(lower=max(own.lower, self.lower), upper=min(own.upper, self.upper))

    @property
    def is_top_level(self) -> bool:
        return not (any(hypers_of(self.prior)) or (self.transform and self.transform.unit))

    @property
    def is_truncated(self) -> bool:
        if not is_precompiled(self.prior):
            return math.isfinite(self.lower)
        return self.shape != self.own_shape

    @property
    def is_term(self) -> bool:
        """Whether the variable is its term, and not a function of it."""
        return not (self.is_probability or self.transform)

    def describe(self) -> str:
        if self.transform:
            return f"{self.prior!r} on {self.transform.meaning}"
        if not self.is_truncated:
            return repr(self.prior)
        return f"{self.prior!r} truncated " + ("to (0, 1)" if self.is_probability else "at 0")
