"""A digest of the code that computes a result, so that no stale result is served."""

import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

from eegdecode.storage.digests import digest, digest_bytes

_PACKAGE = Path(__file__).parents[1]
# A pattern finds imports many times faster than a parser, and a false match only adds a file.
_IMPORT = re.compile(
    r"^[ \t]*(?:from[ \t]+(\.*[\w.]*)[ \t]+import[ \t]+(\([^)]*\)|.*)|import[ \t]+(.+))", re.M
)
# These hold no numerical code: a change to them reaches a job only through its settings.
_NOT_COMPUTING = ("eegdecode.config", "eegdecode.errors", "eegdecode.storage")


@cache
def code_digest(modules: tuple[str, ...], libraries: tuple[str, ...]) -> str:
    """Covers `modules`, our and the user's modules that they import, and library versions.

    It is taken once per process, because a process goes on running the code that it imported.
    """
    seen: dict[str, str] = {}
    waiting, visited = list(modules), set()
    versions = {name: library_version(name) for name in libraries}
    for module in waiting:
        path = _source_of(module)
        if path and _is_library(module, path):
            seen[module] = digest_bytes(path.read_bytes())
            for name in _distributions().get(module.partition(".")[0], []):
                versions[name] = library_version(name)
    while waiting:
        module = waiting.pop()
        if module in visited or module == "eegdecode" or module.startswith(_NOT_COMPUTING):
            continue
        visited.add(module)
        path = _source_of(module)
        if path and not _is_library(module, path):
            seen[module], imported = _read(module, path)
            waiting.extend(imported)
    return digest(seen, versions)


@cache
def library_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


_distributions = cache(metadata.packages_distributions)


def _source_of(module: str) -> Path | None:
    """A module's file, found without importing it or its parents."""
    top, *rest = module.split(".")
    if top == "eegdecode":
        base = _PACKAGE
    elif top in sys.stdlib_module_names:
        return None
    else:
        loaded = getattr(sys.modules.get(top), "__spec__", None)
        spec = loaded or PathFinder.find_spec(top)
        if spec is None:
            return None
        if not spec.submodule_search_locations:
            return Path(spec.origin) if spec.origin and spec.has_location and not rest else None
        base = Path(next(iter(spec.submodule_search_locations)))
    place = base.joinpath(*rest)
    candidates = (place / "__init__.py", place.with_name(f"{place.name}.py"))
    return next((path for path in candidates if path.is_file()), None)


def _is_library(module: str, path: Path) -> bool:
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return installed and module.partition(".")[0] != "eegdecode"


def _read(module: str, path: Path) -> tuple[str, list[str]]:
    content = path.read_bytes()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    return digest_bytes(content), list(_imports(content.decode(errors="replace"), package))


def _imports(source: str, package: str) -> Iterator[str]:
    for origin, members, plain in _IMPORT.findall(source):
        names = re.findall(r"(?:^|[,(])\s*([\w.]+)", re.sub(r"#.*", "", members or plain))
        if plain:
            yield from names
            continue
        if level := len(origin) - len(origin.lstrip(".")):
            origin = f"{package.rsplit('.', level - 1)[0]}.{origin[level:]}".rstrip(".")
        yield origin
        yield from (f"{origin}.{name}" for name in names)
