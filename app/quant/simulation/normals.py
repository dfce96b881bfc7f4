"""Standard normals from scrambled Sobol points, in independent replicates.

Path p is point p // 16 of replicate p % 16, and each replicate has its own nested (Owen) scramble. A number
depends on the seed, its stream and its path alone, so no result depends on how paths are split into blocks.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from app.quant.arrays import Floats, Ints, inline, kernel

REPLICATES = 16
SOBOL_DIMENSIONS = 1024
NOT_SOBOL = -1  # in place of a dimension: pseudo-random numbers

_BITS = 32  # in a point
_FEWEST_DIRECTIONS = 10  # enough for 1,024 points, so that small runs share one table
_TOP_BIT = 0x80000000
_CENTRAL_REGION = 0.47575  # probabilities this close to one half use the central approximation of the quantile
# numba widens integers in arithmetic, so the kernels cast each result back.
u32 = np.uint32
u64 = np.uint64


def draw(seed: int, streams: Ints, dimensions: Ints, first_path: int, paths: int) -> Floats:
    """Return normals of shape (streams, paths).

    Args:
        streams: a label for each row; different labels are independent.
        dimensions: each row's Sobol dimension, or NOT_SOBOL for pseudo-random numbers.
        first_path, paths: multiples of REPLICATES.
    """
    first_point = first_path // REPLICATES
    last_point = first_point + paths // REPLICATES - 1
    directions = _direction_numbers(max(_FEWEST_DIRECTIONS, last_point.bit_length()))
    out = np.empty((len(streams), paths))
    _draw(seed, streams=streams, dimensions=dimensions, directions=directions, first_point=first_point, out=out)
    return out


@cache
def _direction_numbers(count: int) -> NDArray[np.uint32]:
    """Return Joe and Kuo's direction numbers with their bits reversed, shape (SOBOL_DIMENSIONS, count).

    They are read off scipy's sequence, whose point 2**(k + 1) - 1 is direction k.
    """
    from scipy.stats import qmc  # slow to import, and the gateway may never need it

    sequence = qmc.Sobol(SOBOL_DIMENSIONS, scramble=False)
    columns = []
    for k in range(count):
        sequence.fast_forward(2 ** (k + 1) - 1 - sequence.num_generated)
        columns.append(sequence.random(1)[0] * 2**_BITS)
    directions = np.array(columns).T.astype(np.int64)
    bits_from_top = (directions[..., None] >> np.arange(_BITS - 1, -1, -1)) & 1
    place_values = 1 << np.arange(_BITS)
    return np.ascontiguousarray(bits_from_top @ place_values, dtype=np.uint32)


@inline
def _mix(key: np.uint64) -> np.uint64:
    """Hash 64 bits, by the SplitMix64 finaliser."""
    key = key + u64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> u64(27))) * u64(0x94D049BB133111EB)
    return key ^ (key >> u64(31))


@inline
def _reverse_bits(bits: np.uint32) -> np.uint32:
    """Swap neighbouring bits, then pairs, fours, bytes and halves."""
    bits = u32(((bits >> u32(1)) & u32(0x55555555)) | ((bits & u32(0x55555555)) << u32(1)))
    bits = u32(((bits >> u32(2)) & u32(0x33333333)) | ((bits & u32(0x33333333)) << u32(2)))
    bits = u32(((bits >> u32(4)) & u32(0x0F0F0F0F)) | ((bits & u32(0x0F0F0F0F)) << u32(4)))
    bits = u32(((bits >> u32(8)) & u32(0x00FF00FF)) | ((bits & u32(0x00FF00FF)) << u32(8)))
    return u32((bits >> u32(16)) | (bits << u32(16)))


@inline
def _scramble(bits: np.uint32, shift: np.uint32, multiplier: np.uint32) -> np.uint32:
    """Permute so that each bit depends only on those below it: on reversed bits, a nested scramble (Burley 2020)."""
    bits = u32(bits ^ u32(bits * u32(0x3D20ADEA)))
    bits = u32(u32(bits + shift) * multiplier)
    bits = u32(bits ^ u32(bits * u32(0x05526C56)))
    return u32(bits ^ u32(bits * u32(0x53A22864)))


@inline
def _central_quantile(q: float) -> float:
    """Acklam's rational approximation of the normal quantile of 0.5 + q, good to 1.2e-9."""
    r = q * q
    top = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r + 138.3577518672690
    top = (top * r - 30.66479806614716) * r + 2.506628277459239
    bottom = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r + 66.80131188771972
    return top * q / ((bottom * r - 13.28068155288572) * r + 1.0)


@inline
def _lower_tail_quantile(log_probability: float) -> float:
    """Acklam's approximation of the normal quantile below the central region."""
    q = np.sqrt(-2.0 * log_probability)
    top = ((-7.784894002430293e-3 * q - 0.3223964580411365) * q - 2.400758277161838) * q - 2.549732539343734
    top = (top * q + 4.374664141464968) * q + 2.938163982698783
    bottom = ((7.784695709041462e-3 * q + 0.3224671290700398) * q + 2.445134137142996) * q + 3.754408661907416
    return top / (bottom * q + 1.0)


@kernel
def _draw(
    seed: int, streams: Ints, dimensions: Ints, directions: NDArray[np.uint32], first_point: int, out: Floats
) -> None:
    """Fill each line of `out` with one stream's normals. Each stage is a loop of its own, so that it vectorises."""
    paths = out.shape[1]
    points = np.empty(paths, np.uint32)
    shifts = np.empty(paths, np.uint32)
    multipliers = np.empty(paths, np.uint32)
    keys = np.empty(REPLICATES, np.uint64)
    tails = np.empty(paths, np.uint32)
    tail_values = np.empty(paths)
    centred = np.empty(paths)
    for stream in range(len(streams)):
        # Each replicate of the stream has its own scramble, set by a key.
        key = _mix(_mix(u64(seed)) + u64(streams[stream]))
        for replicate in range(REPLICATES):
            keys[replicate] = _mix(key + u64(replicate))

        # A Sobol point is the exclusive or of the directions that the bits of its index pick. Replicates share it.
        for point in range(paths // REPLICATES):
            index = first_point + point
            value = u32(0)
            if dimensions[stream] == NOT_SOBOL:
                value = u32(_mix(~key + u64(index)))
            else:
                bit = u64(0)
                while index:
                    value = u32(value ^ u32(directions[u64(dimensions[stream]), bit] * u32(index & 1)))
                    index = index >> 1
                    bit = bit + u64(1)
            for replicate in range(REPLICATES):
                at = u64(point * REPLICATES + replicate)  # unsigned, so that no test for a negative index is compiled
                points[at] = value
                shifts[at] = u32(keys[replicate])
                multipliers[at] = u32(keys[replicate] >> u64(32)) | u32(1)

        # Scramble. With its top bit flipped and read as signed, a point is its probability less one half.
        normals = out[stream]
        for p in range(paths):
            points[p] = _reverse_bits(_scramble(points[p], shifts[p], multipliers[p])) ^ u32(_TOP_BIT)
        for p in range(paths):
            centred[p] = (np.int32(points[p]) + 0.5) * 2.0**-_BITS
            normals[p] = _central_quantile(centred[p])

        # List the few paths in the tails, without a branch, and give them the tails' approximation instead.
        count = u64(0)
        for p in range(paths):
            tails[count] = p
            count += u64(abs(centred[p]) > _CENTRAL_REGION)
        for i in range(count):
            tail_values[i] = np.log(0.5 - abs(centred[tails[i]]))
        for i in range(count):
            tail_values[i] = _lower_tail_quantile(tail_values[i])
        for i in range(count):
            normals[tails[i]] = np.copysign(tail_values[i], centred[tails[i]])
