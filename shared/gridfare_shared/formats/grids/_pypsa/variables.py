"""The variables of a netCDF file, as plain arrays. Nothing outside the file is ever opened.

Damage can crash the HDF5 library or hold it in a loop, so this module runs as a script for that
format, in a process of its own. It imports nothing from Gridfare.
"""

import faulthandler
import io
import math
import pickle
import re
import subprocess
import sys
from contextlib import suppress
from typing import Any

import numpy as np

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02")
MAX_CELLS = 200_000_000
PATIENCE_S = 20.0
"""And a second more for each MB."""

_MAX_MEMORY = 8 * 1024**3
_TEXT_WEIGHT = 20
_BUILT_IN_FILTERS = {1, 2, 3}  # Deflate, shuffle and checksum. Others would load a plug-in.

Variables = dict[str, tuple[Any, str]]
"""By name: the values, and their `units`."""


class RefusedError(Exception):
    """The file holds something that is not read. The message says what."""


def read_variables(data: bytes, wanted: str) -> Variables:
    """The variables whose names match the pattern `wanted`."""
    if not data.startswith(HDF5_MARK):
        return _classic(data, wanted)
    seconds = PATIENCE_S + len(data) / 1e6
    command = [sys.executable, "-P", __file__, wanted, str(seconds)]
    child = subprocess.run(command, input=data, capture_output=True, check=False)
    if child.returncode:
        raise RefusedError("it is damaged, or takes too long or too much memory to read")
    outcome: Variables | str = pickle.loads(child.stdout)
    if isinstance(outcome, str):
        raise RefusedError(outcome)
    return outcome


def _answer(wanted: str, seconds: str) -> None:
    """From the file on standard input to its variables, or what is wrong, on standard output."""
    import h5py  # noqa: F401  (before the clock starts)

    data = sys.stdin.buffer.read()
    faulthandler.dump_traceback_later(float(seconds), exit=True)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
    outcome: Variables | str
    try:
        outcome = _hdf5(data, wanted)
    except Exception as error:
        outcome = str(error)[:200] or type(error).__name__
    faulthandler.cancel_dump_traceback_later()
    pickle.dump(outcome, sys.stdout.buffer)


def _hdf5(data: bytes, wanted: str) -> Variables:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        found, cells = {}, 0
        for name in filter(re.compile(wanted).match, file):
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                raise RefusedError(f"{name} is a link to data elsewhere")
            variable = file[name]
            if not isinstance(variable, h5py.Dataset):
                continue
            if variable.is_virtual or variable.external:
                raise RefusedError(f"{name} is stored in another file")
            layout = variable.id.get_create_plist()
            if {layout.get_filter(k)[0] for k in range(layout.get_nfilters())} - _BUILT_IN_FILTERS:
                raise RefusedError(f"{name} is compressed with something other than zlib")
            text = h5py.check_string_dtype(variable.dtype) is not None
            if not (text or variable.dtype.kind in "biuf"):
                raise RefusedError(f"{name} holds neither numbers nor text")
            size = max(
                math.prod(max(n, 1) for n in s or ()) for s in (variable.shape, variable.chunks)
            )
            cells += size * (max(_TEXT_WEIGHT, variable.dtype.itemsize // 8) if text else 1)
            if cells > MAX_CELLS:
                raise RefusedError(f"with {name}, it holds more than {MAX_CELLS:,} values")
            found[name] = variable
        return {n: (_plain(v[()]), _units(v.attrs.get("units", ""))) for n, v in found.items()}


def _classic(data: bytes, wanted: str) -> Variables:
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        return {
            name: (_plain(variable.data), _units(getattr(variable, "units", "")))
            for name, variable in file.variables.items()
            if re.match(wanted, name)
        }


def _plain(stored: Any) -> Any:
    """Numbers as they are, and text as an array of `str`, however it was stored."""
    values = np.asarray(stored)
    if values.dtype.kind not in "SO":
        return values
    if values.dtype == "S1" and values.ndim == 2:
        values = np.array([row.tobytes().rstrip(b"\0") for row in values], dtype=object)
    texts = [cell.decode(errors="replace") for cell in values.ravel().tolist()]
    return np.array(texts, dtype=object).reshape(values.shape)


def _units(units: Any) -> str:
    return units.decode(errors="replace") if isinstance(units, bytes) else str(units)


if __name__ == "__main__":
    _answer(*sys.argv[1:])
