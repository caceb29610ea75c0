"""Named arrays as bytes, in numpy's `.npz` format. Nothing is ever pickled."""

from collections.abc import Collection, Mapping
from io import BytesIO
from zipfile import ZipFile, ZipInfo

import numpy as np


def pack_arrays(arrays: Mapping[str, np.ndarray]) -> bytes:
    # `np.savez` would take an array named `file` or `allow_pickle` for its own argument.
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            with archive.open(ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, values, allow_pickle=False)
    return buffer.getvalue()


def unpack_arrays(packed: bytes, only: Collection[str] = ()) -> dict[str, np.ndarray]:
    with np.load(BytesIO(packed), allow_pickle=False) as archive:
        return {name: archive[name] for name in only or archive}
