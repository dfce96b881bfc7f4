"""Where compiled kernels are kept on disk, and under what name.

numba compiles a kernel's helpers and constants into it, but notices a change only in the kernel's own file.
After an upgrade it would go on loading the old arithmetic. So each file here is named after a digest of the kernel's
module and of every module of ours that it imports, and other source never finds it.

numba also refuses to import a kernel if it has nowhere to write. Here a read-only folder is read, and with no folder
at all the kernels are compiled at each start.
"""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

_ROOT = Path(__file__).parents[2]  # the folder that holds the `app` package
_IMPORT = re.compile(r"^\s*from (app[\w.]*) import (\([^)]*\)|.*)|^\s*import (app[\w.]*)", re.MULTILINE)


def keep_on_disk(kernel: Any) -> None:
    """Give a numba function our cache, in place of the one that `cache=True` would give it."""
    kernel._cache = _Cache(kernel.py_func)


@cache
def source_digest(module: Path) -> str:
    """Return a digest of a module, and of all our modules that it imports, directly or not."""
    found = {module}
    unread = [module]
    while unread:
        new = _imported_by(unread.pop()) - found
        found |= new
        unread.extend(new)
    digest = hashlib.sha256()
    for path in sorted(found):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _imported_by(module: Path) -> frozenset[Path]:
    names = []
    for package, members, whole in _IMPORT.findall(module.read_text(encoding="utf-8")):
        names.append(package or whole)
        names += [f"{package}.{member}" for member in re.findall(r"\w+", members)]  # a member may be a module
    places = [_ROOT.joinpath(*name.split(".")) for name in names]
    files = [file for place in places for file in (place.with_suffix(".py"), place / "__init__.py")]
    return frozenset(file for file in files if file.is_file())


@cache
def _folder_for(module: Path) -> Path:
    """Return the first folder that has this module's kernels already, or else can be written."""
    folders = [Path(numba.config.CACHE_DIR) / "xvadesk"] if numba.config.CACHE_DIR else []
    folders.append(module.parent / "__pycache__")
    with suppress(RuntimeError):  # a container's user may have no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "xvadesk")
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) or any(folder.glob(f"*-{source_digest(module)}.nbi")):
                return folder
    return folders[0]


class _Locator:
    """What numba asks about the place of one kernel's files."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._module = Path(source)
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(_folder_for(self._module))

    def ensure_cache_path(self) -> None:
        _folder_for(self._module).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return source_digest(self._module)

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Files(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)

    def __init__(self, function: Callable[..., Any]) -> None:
        self._digest = source_digest(Path(function.__code__.co_filename))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}-{self._digest}"


class _Cache(FunctionCache):  # type: ignore[misc]
    """A folder that cannot be read or written costs a compilation, and nothing else."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
