"""A network from the file of `export_to_netcdf`."""

from typing import Any, cast

import numpy as np
import pandas as pd

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Labels
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.grids._pypsa.network import (
    COMPONENTS,
    RESULTS,
    TEXTS,
    Component,
    Network,
    Series,
)
from gridfare_shared.formats.grids._pypsa.variables import Variables, read_variables

_WANTED = rf"({'|'.join(COMPONENTS)}|scenario)(?!_t_(mu_|({'|'.join(RESULTS)})(_i)?$))"
"""Everything but the time series that PyPSA computes."""
_AGAIN = "Export it from PyPSA with export_to_netcdf or export_to_csv_folder."


def read_netcdf(file: File, findings: Findings) -> Network:
    try:
        variables = read_variables(file.data, _WANTED)
    except Exception as error:  # SciPy meets damage with whatever exception arises.
        raise _refusal(file, f"It cannot be read as netCDF: {error}.") from None
    if "scenario" in variables:
        variables["scenarios"] = variables["scenario"]
    if "buses_i" not in variables:
        raise _refusal(file, "It is netCDF or HDF5, but has no buses of a PyPSA network.")
    return {kind: _component(file, kind, variables, findings) for kind in COMPONENTS}


def _component(file: File, kind: str, variables: Variables, findings: Findings) -> Component:
    component = Component(kind, f"{file.name} ({kind})", findings)
    index = next((name for name in (f"{kind}_i", kind) if name in variables), None)
    if index is None:
        return component
    ids = component.ids = _labels(file, index, variables)
    component.lines = np.arange(len(ids)) + 1
    static: dict[str, Any] = {}
    for name, (values, _) in variables.items():
        attribute = name.removeprefix(f"{kind}_")
        if attribute == name or name == index:
            continue
        if attribute.startswith("t_"):
            if f"{name}_i" in variables:
                names = _labels(file, f"{name}_i", variables)
                if values.dtype == object or values.shape[1:] != names.shape:
                    raise _misshapen(file, name)
                place = f"{file.name} ({name})"
                component.series[attribute[2:]] = Series(place, names, values.astype(float))
        elif values.shape != ids.shape:
            raise _misshapen(file, name)
        elif attribute in TEXTS:
            static[attribute] = _labels(file, name, variables)
        elif values.dtype == object:
            texts = pd.Series(values).replace({"True": "1", "False": "0"})
            static[attribute] = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
            component.table({attribute: values}).refuse(
                component.faults.setdefault(attribute, Findings()),
                np.isnan(static[attribute]) & (values != ""),
                attribute,
                '"{value}" is not a number.',
            )
        else:
            static[attribute] = values.astype(float)
    component.static = static
    return component


def _labels(file: File, name: str, variables: Variables) -> Labels:
    values, units = variables[name]
    if values.ndim != 1:
        raise _misshapen(file, name)
    if values.dtype == object:
        return np.asarray(values)
    unit, since, origin = units.partition(" since ")
    if not since:
        return np.array(["" if v != v else f"{v:.15g}" for v in values.tolist()], dtype=object)
    try:
        steps = pd.to_timedelta(values.astype(values.dtype.newbyteorder("=")), cast(Any, unit))
        return np.array([time.isoformat() for time in pd.Timestamp(origin) + steps], dtype=object)
    except (ValueError, OverflowError):
        raise _refusal(file, f'The times of {name}, in "{units}", cannot be read.') from None


def _misshapen(file: File, name: str) -> InputError:
    return _refusal(
        file, f"{name} does not have the shape of a plain network. Scenarios are not modelled."
    )


def _refusal(file: File, message: str) -> InputError:
    return InputError(Finding(file=file.name, message=message, remedy=_AGAIN))
