"""Array types, and the decorator for the few loops that numpy cannot do well."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from app.quant.kernel_cache import keep_on_disk

Floats = NDArray[Any]  # of float64, which the stubs lose track of in most expressions
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
F = TypeVar("F", bound=Callable[..., Any])

DAYS_PER_YEAR = 365.0
# Reordering and fusing are allowed, so that loops vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
_SPARSEST_TABLE = 16  # entries for each key


def kernel(function: F) -> F:
    """Compile a loop on first use and keep it on disk. It runs on one thread, without the interpreter lock."""
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(compiled)
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a scalar helper into the kernels that call it."""
    return cast(F, numba.njit(inline="always", fastmath=_FAST_MATH, error_model="numpy")(function))


@inline
def quick_exp(y: float) -> float:
    """The exponential to 1e-14, for |y| up to 25, by arithmetic alone: a call would stop the loop from vectorising."""
    z = y / 64
    value = 1 + z * (1 / 11 + z * (1 / 132))
    for n in (10, 9, 8, 7, 6, 5, 4, 3, 2, 1):
        value = 1 + z * value * (1 / n)
    for _ in range(6):
        value *= value
    return value


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """Return the owner and the rank of each item, where owner i has counts[i] items.

    expand([2, 0, 3]) is ([0, 0, 2, 2, 2], [0, 1, 0, 1, 2]).
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def distinct(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the distinct keys in order, and each key's position among them. All are from zero to below `size`."""
    if size > _SPARSEST_TABLE * len(keys):
        return np.unique(keys, return_inverse=True)
    is_present = np.zeros(size, dtype=bool)  # a table is quicker than a sort
    is_present[keys] = True
    present = np.flatnonzero(is_present)
    positions = np.empty(size, dtype=np.int64)
    positions[present] = np.arange(len(present))
    return present, positions[keys]


def distinct_columns(keys: Floats) -> tuple[Ints, Ints]:
    """Return where each distinct column first stands, in sorted order, and each column's position among those."""
    order = np.lexsort(keys[::-1])
    is_another = np.ones(len(order), dtype=bool)
    is_another[1:] = np.diff(keys[:, order]).any(axis=0)
    positions = np.empty(len(order), dtype=np.int64)
    positions[order] = np.cumsum(is_another) - 1
    return order[is_another], positions


def nan_as(value: float, numbers: Floats) -> Floats:
    """Return the numbers with a value in place of each NaN. On short arrays it is far quicker than `np.nan_to_num`."""
    return np.where(np.isnan(numbers), value, numbers)


def total_by(index: Ints, weights: Floats, size: int) -> Floats:
    """Return the sum of the weights for each index below `size`."""
    return np.bincount(index, weights, size).astype(np.float64, copy=False)
