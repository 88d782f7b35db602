"""Holding-time distributions: how to draw from them, and how long they remember."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from telsim.errors import InputError, suggest
from telsim.network.arrays import Floats
from telsim.network.traffic import DEFAULT_HOLDING, Holding
from telsim.simulation.traffic.sfc64 import exponentials, uniforms
from telsim_models.jit import compiled


class Law(ABC):
    """A distribution scaled to mean 1. `seconds` is its mean where the demand gives none."""

    seconds = DEFAULT_HOLDING

    @abstractmethod
    def exceeded_by(self, share: Floats) -> Floats:
        """The length that `share` of calls exceed."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.exceeded_by(1 - uniforms(rng, count))

    def memory(self, residue: float) -> float:
        """Mean holding times until only `residue` of the calls in progress are still there.

        That share is E[(S − t)⁺]. It is also how far an empty network is from full load at
        time t, and the autocorrelation of the offered load at lag t.
        """
        lengths, excess = self._excess
        return float(np.interp(-residue, -excess, lengths))

    @cached_property
    def _excess(self) -> tuple[Floats, Floats]:
        shares = np.geomspace(1, 1e-14, 3000)
        lengths = np.append(0.0, self.exceeded_by(shares))
        shares = np.append(1.0, shares)
        slices = np.diff(lengths) * (shares[1:] + shares[:-1]) / 2
        return lengths, np.append(np.cumsum(slices[::-1])[::-1], 0.0)


class Exponential(Law):
    def exceeded_by(self, share: Floats) -> Floats:
        return -np.log(share)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return exponentials(rng, count)


class Fixed(Law):
    def exceeded_by(self, share: Floats) -> Floats:
        return np.ones_like(share)


class Lognormal(Law):
    def __init__(self, sigma: float) -> None:
        self._sigma = sigma

    def exceeded_by(self, share: Floats) -> Floats:
        from scipy.special import ndtri

        return self._from_normal(-ndtri(share))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._from_normal(rng.standard_normal(count))

    def _from_normal(self, normal: Floats) -> Floats:
        return np.exp(self._sigma * normal - self._sigma**2 / 2)


class Empirical(Law):
    """Straight lines between quantiles, then a shifted exponential tail."""

    def __init__(self, spec: Holding) -> None:
        knots = np.array(spec.quantiles)
        start = knots[-1] if spec.tail_start is None else spec.tail_start
        tail_mean = spec.tail_mean or 0.0
        body = (knots[1:] + knots[:-1]).mean() / 2
        self.seconds = float((1 - spec.tail_share) * body + spec.tail_share * (start + tail_mean))
        self._knots = knots / self.seconds
        self._rises = np.append(np.diff(self._knots), 0.0)
        self._tail = spec.tail_share, start / self.seconds, tail_mean / self.seconds

    def exceeded_by(self, share: Floats) -> Floats:
        return _interpolated(share, self._knots, self._rises, *self._tail)


@compiled
def _interpolated(
    shares: Floats, knots: Floats, rises: Floats, tail_share: float, start: float, mean: float
) -> Floats:
    lengths, last = np.empty(len(shares)), len(knots) - 1.0
    for call, share in enumerate(shares):
        if share < tail_share:
            lengths[call] = start - mean * np.log(share / tail_share)
        else:
            position = min((1 - share) * (last / (1 - tail_share)), last)
            knot = np.uint32(position)
            lengths[call] = knots[knot] + rises[knot] * (position - knot)
    return lengths


class FromScipy(Law):
    def __init__(self, name: str, parameters: dict[str, float]) -> None:
        from scipy import stats

        families = {k: v for k, v in vars(stats).items() if isinstance(v, stats.rv_continuous)}
        if name not in families:
            raise InputError(
                f"holding: scipy.stats has no continuous distribution {name!r}. "
                f"{suggest(name, families)}"
            )
        try:
            self._frozen = families[name](**parameters)
        except TypeError:
            shapes = f"{families[name].shapes}, and " if families[name].shapes else ""
            raise InputError(
                f"holding: the parameters of {name} are {shapes}optionally loc and scale; "
                f"got {', '.join(parameters) or 'none'}"
            ) from None
        # `seconds` may be replaced by a given mean, so the distribution's own is kept apart.
        self.seconds = self._mean = float(self._frozen.mean())
        self._name = name
        if not (self._frozen.support()[0] >= 0 and 0 < self._mean < math.inf):
            raise InputError(
                f"holding: {name} with {parameters} must be never negative and have a finite "
                "mean; change its parameters"
            )

    def exceeded_by(self, share: Floats) -> Floats:
        lengths = np.asarray(self._frozen.isf(share)) / self._mean
        return np.maximum.accumulate(np.where(np.isfinite(lengths), lengths, 0.0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        lengths = np.asarray(self._frozen.rvs(size=count, random_state=rng)) / self._mean
        if not (lengths >= 0).all():
            raise InputError(
                f"holding: scipy's {self._name} drew a length of {lengths.min()}; "
                "change its parameters"
            )
        return lengths


def law_of(spec: Holding) -> Law:
    law: Law
    match spec.kind:
        case "exponential":
            law = Exponential()
        case "fixed":
            law = Fixed()
        case "lognormal":
            law = Lognormal(spec.sigma or 0.0)
        case "empirical":
            law = Empirical(spec)
        case "scipy":
            law = FromScipy(spec.name or "", spec.parameters)
    law.seconds = spec.mean or law.seconds
    return law
