"""Animals that are present but unseen.

Each kind gives their expectation (for the MLE), their variance given the parameters (for the standard error) and
random draws that are jointly right across occasions (for the posterior). In its methods, ``values`` holds its
expressions as (expressions, draws, strata), and ``totals`` is Λ as (draws, strata).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from bayescr.common.keys import Key
from bayescr.design.core.parts import Contribution, Part
from bayescr.engine.expression import ZERO, Expr, exp, logsumexp

_LARGEST_MEAN = 1e15  # NumPy refuses much larger Poisson means; this already stands for "no upper limit"

type Keys = Sequence[Key | None]
"""The count to which each step adds, or None where that count is not reported."""


def _chance(log_value: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(log_value, 0))


@dataclass(frozen=True)
class Lingering:
    """Animals that were seen, followed away from their first or last capture until they are absent.

    At step i, each of the ``joining[i]`` animals is present with probability ``exp(log_join[i])``, and
    each animal that was present at the step before with probability ``exp(log_stay[i])``.
    """

    keys: Keys
    joining: Sequence[int] | np.ndarray
    log_join: Sequence[Expr]
    log_stay: Sequence[Expr]
    part = None

    def expressions(self) -> list[Expr]:
        return [*self.log_join, *self.log_stay]

    def expectation(self) -> Iterator[Contribution]:
        log_present: list[Expr] = []
        for key, joining, join, stay in zip(self.keys, self.joining, self.log_join, self.log_stay, strict=True):
            ways = [earlier + stay for earlier in log_present]
            if joining:
                ways.append(join + float(np.log(joining)))
            log_present = [logsumexp(ways)] if ways else []
            if key and ways:
                yield Contribution(key, exp(log_present[0]))

    def draw(
        self, values: np.ndarray, totals: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[Key, np.ndarray]]:
        present = np.zeros(values.shape[1], np.int64)
        join, stay = np.split(_chance(values[:, :, 0]), 2)
        for i, key in enumerate(self.keys):
            present = rng.binomial(present, stay[i]) + rng.binomial(self.joining[i], join[i])
            if key:
                yield key, present

    def variance(self, values: np.ndarray, totals: np.ndarray) -> Iterator[tuple[Key, float]]:
        mean = squares = 0.0
        join, stay = np.split(_chance(values[:, 0, 0]), 2)
        for i, key in enumerate(self.keys):
            mean = mean * stay[i] + self.joining[i] * join[i]
            squares = squares * stay[i] ** 2 + self.joining[i] * join[i] ** 2
            if key:
                yield key, mean - squares


@dataclass(frozen=True)
class Unseen:
    """Animals never seen. Step i has a Poisson number with mean Λ·exp(log_mean[i]).

    Each one is still there at step i + 1 with probability ``exp(log_stay[i])``. ``ever`` counts all that
    are there at any step.
    """

    part: Part
    keys: Keys
    log_mean: Sequence[Expr]
    log_stay: Sequence[Expr] = ()
    ever: Key | None = None

    def expressions(self) -> list[Expr]:
        return [*self.log_mean, *self.log_stay]

    def expectation(self) -> Iterator[Contribution]:
        for i, (key, log_mean) in enumerate(zip(self.keys, self.log_mean, strict=True)):
            mean = exp(log_mean)
            if key:
                yield Contribution(key, mean, self.part)
            if self.ever:
                stayed = exp(self.log_mean[i - 1] + self.log_stay[i - 1]) if i else ZERO
                yield Contribution(self.ever, mean - stayed, self.part)

    def _rates(self, values: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        steps = len(self.keys)
        means = np.minimum((np.exp(np.minimum(values[:steps], 600)) * totals).sum(axis=2), _LARGEST_MEAN)
        stay = np.vstack([np.zeros_like(means[:1]), _chance(values[steps:, :, 0])])
        return means, stay, np.maximum(means - np.roll(means, 1, axis=0) * stay, 0)

    def draw(
        self, values: np.ndarray, totals: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[Key, np.ndarray]]:
        _, stay, arrivals = self._rates(values, totals)
        present = np.zeros(len(totals), np.int64)
        for i, key in enumerate(self.keys):
            arriving = rng.poisson(arrivals[i])
            present = rng.binomial(present, stay[i]) + arriving
            if key:
                yield key, present
            if self.ever:
                yield self.ever, arriving

    def variance(self, values: np.ndarray, totals: np.ndarray) -> Iterator[tuple[Key, float]]:
        means, _, arrivals = self._rates(values, totals)
        yield from ((key, mean[0]) for key, mean in zip(self.keys, means, strict=True) if key)
        if self.ever:
            yield self.ever, arrivals.sum()


@dataclass(frozen=True)
class MixedLingering:
    """`Lingering` for animals of hidden classes, each with its own.

    Attributes
    ----------
    step, counts, log_shares
        For each distinct history: the step at which its animals join, their number, and for each class the log chance
        that one belongs to it.
    classes
        Their ``joining`` is not used.
    """

    step: np.ndarray
    counts: np.ndarray
    log_shares: Sequence[Sequence[Expr]]
    classes: Sequence[Lingering]
    part = None

    @property
    def keys(self) -> Keys:
        return self.classes[0].keys

    def expressions(self) -> list[Expr]:
        return [*chain(*self.log_shares), *chain(*(each.expressions() for each in self.classes))]

    def expectation(self) -> Iterator[Contribution]:
        for number, latent in enumerate(self.classes):
            ways: list[list[Expr]] = [[] for _ in self.keys]
            for step, count, shares in zip(self.step, self.counts, self.log_shares, strict=True):
                ways[step].append(shares[number] + float(np.log(count)))
            log_join = [
                join + logsumexp(each) if each else join for join, each in zip(latent.log_join, ways, strict=True)
            ]
            yield from replace(latent, joining=[int(bool(each)) for each in ways], log_join=log_join).expectation()

    def _apart(self, values: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The shares (histories, draws, classes), and each class's own values."""
        n, k = len(self.step), len(self.classes)
        shares = _chance(values[: n * k, :, 0]).reshape(n, k, -1).transpose(0, 2, 1)
        return shares / shares.sum(axis=2, keepdims=True), np.split(values[n * k :], k)

    def draw(
        self, values: np.ndarray, totals: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[Key, np.ndarray]]:
        shares, own = self._apart(values)
        by_class = np.moveaxis(rng.multinomial(self.counts[:, None], np.nan_to_num(shares)), 2, 0)
        for latent, animals, each in zip(self.classes, by_class, own, strict=True):
            joining = np.zeros((len(self.keys), values.shape[1]), np.int64)
            np.add.at(joining, self.step, animals)
            yield from replace(latent, joining=joining).draw(each, totals, rng)

    def variance(self, values: np.ndarray, totals: np.ndarray) -> Iterator[tuple[Key, float]]:
        shares, own = self._apart(values)
        join, stay = np.split(_chance(np.array(own)[:, :, 0, 0]), 2, axis=1)  # (classes, steps)
        weights = shares[:, 0]  # (histories, classes)
        present = np.zeros_like(weights)
        for i, key in enumerate(self.keys):
            present = np.where((self.step == i)[:, None], weights * join[:, i], present * stay[:, i])
            if key:
                chance = present.sum(axis=1)
                yield key, float(self.counts @ (chance * (1 - chance)))


@dataclass(frozen=True)
class Missed:
    """Animals missed at a time when some were caught, each at odds of ``exp(log_odds)``: a negative binomial.

    ``caught`` has their number in each stratum.
    """

    key: Key
    caught: np.ndarray
    log_odds: Expr
    part = None

    @property
    def keys(self) -> Keys:
        return [self.key]

    def expressions(self) -> list[Expr]:
        """The log odds of a miss. They can be infinite in a stratum that has no captures."""
        return [-self.log_odds * (self.caught > 0).astype(float) if len(self.caught) > 1 else -self.log_odds]

    def expectation(self) -> Iterator[Contribution]:
        counts = self.caught.astype(float) if len(self.caught) > 1 else float(self.caught[0])
        yield Contribution(self.key, exp(self.expressions()[0]) * counts, width=len(self.caught))

    def draw(
        self, values: np.ndarray, totals: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[Key, np.ndarray]]:
        means = rng.gamma(self.caught, np.exp(np.minimum(values[0], 600))).sum(axis=1)
        yield self.key, rng.poisson(np.minimum(means, _LARGEST_MEAN))

    def variance(self, values: np.ndarray, totals: np.ndarray) -> Iterator[tuple[Key, float]]:
        odds = np.exp(values[0, 0])
        yield self.key, float(self.caught @ (odds * (1 + odds)))


type LatentCount = Lingering | Unseen | MixedLingering | Missed


def width_of(latent: LatentCount) -> int:
    """Its number of strata."""
    return len(latent.caught) if isinstance(latent, Missed) else latent.part.graph.width if latent.part else 1
