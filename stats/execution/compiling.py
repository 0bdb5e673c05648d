"""Compile kernels with numba, and cache them on disk so that code from other sources is never loaded.

Numba freezes a kernel's callees, constants and tuple layouts into its machine code, but checks only the
kernel's own file for changes. So the name of each cache file here holds a digest of all the source under
`stats/`. A stamp inside numba's index would not do: numba unpickles the index before it compares stamps, and
it writes a new index before it replaces the code that the index points to.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

import numba

# Serial and free of the GIL: `parallel=True` can abort the server when two visitors compute at once.
# Reassociation lets sums vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_OPTIONS["no_cfunc_wrapper"] = True  # no kernel is called from C, and each wrapper takes time to compile
_STATS_PACKAGE = __name__.removesuffix(".execution.compiling")
_CACHE_SUFFIXES = (".nbi", ".nbc")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function of `stats/` with numba, and cache it on disk if that is possible and safe."""
    # The errors of an unfamiliar numba, of unreadable source, and of having nowhere to write.
    with suppress(AttributeError, OSError, RuntimeError):
        return _cached_kernel(function)
    return numba.njit(**_OPTIONS)(function)


def _cached_kernel(function: Callable[..., Any]) -> Any:
    if not function.__module__.startswith(f"{_STATS_PACKAGE}."):
        raise RuntimeError("The digest does not cover this function's source.")
    digest = _source_digest()
    compiled: Any = numba.njit(**_OPTIONS)(function)

    # Numba names the cache files after the function, at the moment when caching is enabled.
    name = function.__qualname__
    function.__qualname__ = f"{name}-{digest}"
    try:
        compiled.enable_caching()
    finally:
        function.__qualname__ = name
    if digest not in compiled._cache._impl.filename_base:
        raise RuntimeError("This numba names its cache files in another way.")

    module_name = function.__module__.rpartition(".")[2]
    _remove_stale_files(compiled.stats.cache_path, module_name, digest)
    return compiled


@cache
def _source_digest() -> str:
    """A hash of the path and contents of every module under `stats/`, as they were when first imported."""
    digest = hashlib.sha256()
    for path, source in _sources(resources.files(_STATS_PACKAGE)):
        digest.update(f"{path!a} {len(source)}\n".encode())
        digest.update(source)
    return digest.hexdigest()[:16]


def _sources(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    """The relative path and the contents of each module in a folder and its subfolders, in a fixed order."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py") and entry.is_file():
            yield prefix + entry.name, entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry, f"{prefix}{entry.name}/")


def _remove_stale_files(folder: str, module_name: str, digest: str) -> None:
    """Delete the module's cache files that were compiled from other source."""
    for name in os.listdir(folder):
        is_cache_of_module = name.startswith(f"{module_name}.") and name.endswith(_CACHE_SUFFIXES)
        if is_cache_of_module and digest not in name:
            with suppress(OSError):  # another process may have removed it first
                os.remove(os.path.join(folder, name))
