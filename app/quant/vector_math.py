"""The exponential and Black's formula by arithmetic alone, since a call would stop a kernel's loop from vectorising."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from app.quant.arrays import Floats, inline, kernel

_LOG_2 = math.log(2)
_LEAST_EXPONENT = -708.0  # exp of this is about the least normal float
_OVERFLOWING_EXPONENT = 710.0
_EXPONENT_BIAS = 1023
_MANTISSA_BITS = 52
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(14))
_LEAST_DEVIATION = 1e-150
_LARGEST_D = 1e3
_NO_TAIL = 30.0  # deviations: further out a tail counts as zero, which keeps clear of slow subnormal floats
_TAIL_CENTRE = 5.0  # the z that is mapped to the middle of [-1, 1]
_TAIL_TERMS = 24


def _fit_tail() -> tuple[float, ...]:
    """Return the powers of t = (z - c) / (z + c) that sum to (z + c) * N(-z) * exp(z^2 / 2), for all z from zero up.

    That function is smooth and bounded on [-1, 1], so its Chebyshev series falls fast (Shepherd and Laframboise 1981).
    """
    angles = np.pi * (np.arange(_TAIL_TERMS) + 0.5) / _TAIL_TERMS
    t = np.cos(angles)
    z = _TAIL_CENTRE * (1 + t) / (1 - t)
    series = chebyshev.chebfit(t, (z + _TAIL_CENTRE) * erfcx(z / math.sqrt(2)) / 2, _TAIL_TERMS - 1)
    return tuple(chebyshev.cheb2poly(series).tolist())


_TAIL_SERIES = _fit_tail()


@inline
def vector_exp(y: float) -> float:
    """Return exp(y) = 2^k exp(y - k log 2), to (1 + |y|) roundings. It is 3e-308 at least, and overflows from 709.4."""
    y = _LEAST_EXPONENT if y < _LEAST_EXPONENT else y  # in this form a NaN stays one
    y = _OVERFLOWING_EXPONENT if y > _OVERFLOWING_EXPONENT else y
    k = np.rint(y * (1 / _LOG_2))
    r = y - k * _LOG_2
    c = _EXP_SERIES
    r2 = r * r
    r4 = r2 * r2
    low = (c[2] + r * c[3]) + r2 * (c[4] + r * c[5])
    middle = (c[6] + r * c[7]) + r2 * (c[8] + r * c[9])
    high = (c[10] + r * c[11]) + r2 * (c[12] + r * c[13])
    power_of_two = np.int64((np.int64(np.int32(k)) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    return (1 + r * (1 + r * (low + r4 * (middle + r4 * high)))) * power_of_two


@inline
def _scaled_tail(z: float) -> float:
    """Return N(-z) * exp(z^2 / 2), for z from zero up."""
    reciprocal = 1 / (z + _TAIL_CENTRE)
    t = (z - _TAIL_CENTRE) * reciprocal
    t2 = t * t
    t4 = t2 * t2
    c = _TAIL_SERIES
    total = (c[20] + t * c[21]) + t2 * (c[22] + t * c[23])
    total = total * t4 + (c[16] + t * c[17]) + t2 * (c[18] + t * c[19])
    total = total * t4 + (c[12] + t * c[13]) + t2 * (c[14] + t * c[15])
    total = total * t4 + (c[8] + t * c[9]) + t2 * (c[10] + t * c[11])
    total = total * t4 + (c[4] + t * c[5]) + t2 * (c[6] + t * c[7])
    total = total * t4 + (c[0] + t * c[1]) + t2 * (c[2] + t * c[3])
    return total * reciprocal


@inline
def black_value(sides: tuple[float, float], log_ratio: float, deviation: float) -> float:
    """Return receive * N(d1) - give * N(d2), to 1e-15 of the larger side."""
    received, given, _ = black_amounts(sides, log_ratio, deviation)
    return received - given


@inline
def black_amounts(sides: tuple[float, float], log_ratio: float, deviation: float) -> tuple[float, float, float]:
    """Return receive * N(d1), give * N(d2), and receive * exp(-d1^2 / 2).

    Since receive * density(d1) = give * density(d2), one exponential serves both tails.

    Args:
        sides: the values of the asset received and of the asset given.
        log_ratio: log(receive / give).
        deviation: its standard deviation at expiry, which may be zero.
    """
    receive, give = sides
    d = min(max(log_ratio * (1 / max(deviation, _LEAST_DEVIATION)), -_LARGEST_D), _LARGEST_D)
    d1 = d + deviation / 2
    d2 = d - deviation / 2
    exponent = min(d1 * d1, _NO_TAIL * _NO_TAIL) / 2
    scale = receive * vector_exp(-exponent) * (abs(d1) < _NO_TAIL)
    receive_tail = scale * _scaled_tail(abs(d1))
    give_tail = scale * _scaled_tail(abs(d2))
    received = receive - receive_tail if d1 > 0 else receive_tail
    given = give - give_tail if d2 > 0 else give_tail
    return received, given, scale


def exponential(exponents: Floats) -> Floats:
    """Return `vector_exp` of each entry. Without AVX-512, numpy takes several times as long."""
    out = np.empty(exponents.shape)
    _exponential(np.ascontiguousarray(exponents).ravel(), out.ravel())
    return out


@kernel
def _exponential(exponents: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = vector_exp(exponents[i])
