"""What the tests of the MATPOWER, PSS/E and pandapower readers share."""

import numpy as np
import pytest

from gridfare_shared.errors import InputError
from gridfare_shared.formats.datasets import read_dataset
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.grid.build import grid_frames


def read(data, name="upload"):
    """The dataset in some text or bytes. Its name does not give its format away."""
    file = File(name, data.encode() if isinstance(data, str) else data)
    return read_dataset(Bundle(name, (file,)))


def table(data, name):
    """A native table by id, with the columns that hold more than defaults."""
    frame = grid_frames(read(data).content)[name]
    return frame.set_index(frame.columns[0])


def errors(data):
    with pytest.raises(InputError) as caught:
        read(data)
    return [finding for finding in caught.value.findings if finding.severity == "error"]


def notes(data):
    info = read(data).info
    return [*info.warnings, *info.assumptions]


def is_named(data, words, name):
    return any(words in note and name in note for note in notes(data))


def same_grid(one, two):
    one, two = (grid_frames(read(data).content) for data in (one, two))
    return one.keys() == two.keys() and all(one[name].equals(two[name]) for name in one)


def stored_mismatch_mva(grid):
    """By bus id: the power that is left over at the voltages stored in the grid."""
    buses, lines, units, links = grid.buses, grid.branches, grid.generators, grid.links
    v = buses.vm_pu * np.exp(1j * np.radians(buses.va_deg))
    inner, far = v[lines.from_bus] / lines.tap, v[lines.to_bus]
    inner = inner * np.exp(-1j * np.radians(lines.shift_deg))
    series, half = (
        (inner - far) / (lines.r_pu + 1j * lines.x_pu),
        lines.g_pu / 2 + 0.5j * lines.b_pu,
    )
    left = -(buses.shunt_mw - 1j * buses.shunt_mvar) * buses.vm_pu**2
    for bus, power in (
        (lines.from_bus, -100 * inner * np.conj(series + half * inner)),
        (lines.to_bus, -100 * far * np.conj(half * far - series)),
        (units.bus, units.p_mw + 1j * units.q_mvar),
        (grid.loads.bus, -grid.loads.mw - 1j * grid.loads.mvar),
        (links.from_bus, -links.p_mw),
        (links.to_bus, links.p_mw * (1 - links.loss_fraction) - links.loss_mw),
    ):
        np.add.at(left, bus, power)
    return dict(zip(buses.id, left, strict=True))
