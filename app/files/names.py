"""The names of counterparties and netting sets, as different systems write them."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Return a name's words, in lower case. A name that has none is its own word."""
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())) or (text,)


def same_name(first: str, second: str) -> bool:
    """Case and punctuation may differ, but not where the words part: `NS-1.1` is not `NS-11`."""
    return words(first) == words(second)
