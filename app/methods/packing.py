"""Turns a tree of dataclasses into a model's plain named arrays, and back."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def pack(tree: Any, prefix: str = "") -> dict[str, np.ndarray]:
    """Leaves are arrays, numbers, text and tuples of text. A branch that is None is left out."""
    arrays: dict[str, np.ndarray] = {}
    for field in fields(tree):
        value = getattr(tree, field.name)
        if is_dataclass(value):
            arrays |= pack(value, f"{prefix}{field.name}.")
        elif value is not None:
            arrays[prefix + field.name] = np.asarray(value)
    return arrays


def unpack(kind: type[T], arrays: dict[str, np.ndarray], prefix: str = "") -> T:
    values: dict[str, Any] = {}
    for name, hint, branch in _layout(kind):  # type: ignore[arg-type]
        key = prefix + name
        if branch is not None:
            present = any(other.startswith(f"{key}.") for other in arrays)
            values[name] = unpack(branch, arrays, f"{key}.") if present else None
        elif get_origin(hint) is tuple:
            values[name] = tuple(arrays[key].tolist())
        else:
            values[name] = arrays[key].item() if hint in (int, float, bool, str) else arrays[key]
    return kind(**values)


@cache
def _layout(kind: Any) -> list[tuple[str, Any, Any]]:
    """Each field's name, its type, and the dataclass that it holds, if any."""
    return [
        (name, hint, next((part for part in (hint, *get_args(hint)) if is_dataclass(part)), None))
        for name, hint in get_type_hints(kind).items()
    ]
