"""Keeps slow results on disk, under a digest of the code and the data that made them."""

import ast
import hashlib
import os
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_path

from benchmarks.datasets import DATA, ROOT

T = TypeVar("T")

FOLDER = Path(os.environ.get("HELIODRIFT_BENCH_CACHE", user_cache_path("heliodrift-benchmarks")))
# It imports every method, and a change to one of them leaves the others' results standing.
_CATALOGUE = ROOT / "app" / "methods" / "catalogue.py"


def cached(key: tuple[object, ...], compute: Callable[[], T]) -> T:
    """`key` holds all that the result depends on: arrays, plain values and digests."""
    parts = [part.tobytes() if hasattr(part, "tobytes") else repr(part).encode() for part in key]
    path = FOLDER / hashlib.sha256(b"\0".join(parts)).hexdigest()
    if path.exists():
        return pickle.loads(path.read_bytes())
    result = compute()
    FOLDER.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}")
    unfinished.write_bytes(pickle.dumps(result))
    unfinished.replace(path)
    return result


@cache
def data_digest(name: str) -> str:
    return _digest(sorted((DATA / "plants" / name).iterdir()))


@cache
def code_digest(*modules: str) -> str:
    """Covers these modules, all of ours that they import, and the JSON files beside them."""
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        path = _source(waiting.pop())
        if path and path not in found:
            found.add(path)
            waiting += () if path == _CATALOGUE else _imports(path)
    tables = {table for path in found for table in path.parent.glob("*.json")}
    return _digest(sorted(found | tables))


def _source(module: str) -> Path | None:
    stem = ROOT.joinpath(*module.split("."))
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


@cache
def _imports(path: Path) -> list[str]:
    nodes = [node for node in ast.walk(ast.parse(_read(path))) if isinstance(node, ast.ImportFrom)]
    members = [f"{node.module}.{alias.name}" for node in nodes for alias in node.names]
    return [*(str(node.module) for node in nodes), *members]


@cache
def _read(path: Path) -> bytes:
    return path.read_bytes()


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(map(_read, paths))).hexdigest()
