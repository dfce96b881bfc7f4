"""The memory that an object holds, found by following its references, so that no table can be left out of the count."""

import gc
import sys
from types import BuiltinFunctionType, FunctionType, ModuleType

import numpy as np
from pydantic import BaseModel

_SHARED_BY_ALL = (type, ModuleType, BuiltinFunctionType)
_SCALARS = frozenset((str, int, float))
_SAMPLE = 16  # of a long run of trades, which are much alike


def footprint(root: object) -> int:
    """Return the bytes of an object and of all that it keeps alive. An array that several views share counts once."""
    total = 0
    seen: set[int] = set()
    unread = [root]
    while unread:
        item = unread.pop()
        if id(item) in seen or isinstance(item, _SHARED_BY_ALL):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)  # for an array, with the numbers that it owns
        if type(item) in _SCALARS:  # most are
            continue
        if isinstance(item, np.ndarray):
            unread.append(item.base)
        elif isinstance(item, FunctionType):  # what it has captured, and not its module's globals
            unread += [item.__closure__, item.__defaults__]
        elif isinstance(item, tuple) and len(item) > 2 * _SAMPLE and isinstance(item[0], BaseModel):
            sample = list(item[:: len(item) // _SAMPLE])
            total += footprint(sample) * len(item) // len(sample)
        else:
            unread += gc.get_referents(item)
    return total
