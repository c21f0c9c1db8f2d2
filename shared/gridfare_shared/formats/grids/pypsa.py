"""PyPSA networks, as a folder or zip of CSV files or as netCDF. PyPSA itself is not needed."""

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._pypsa.folder import read_folder
from gridfare_shared.formats.grids._pypsa.meaning import network_tables
from gridfare_shared.formats.grids._pypsa.netcdf import read_netcdf
from gridfare_shared.formats.grids._pypsa.variables import CLASSIC_MARKS, HDF5_MARK
from gridfare_shared.formats.tabular import has_columns
from gridfare_shared.table import Table

FORMAT = "PyPSA"


def recognises(bundle: Bundle) -> bool:
    if bundle.only:
        return bundle.only.data.startswith((HDF5_MARK, *CLASSIC_MARKS))
    files = {file.name.lower(): file for file in bundle.files}
    if "buses.csv" not in files or has_columns(files["buses.csv"], "bus"):
        return False
    own = {"network.csv", "snapshots.csv", "lines.csv"} & files.keys()
    return "branches.csv" not in files and (bool(own) or has_columns(files["buses.csv"], "name"))


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    network = read_netcdf(bundle.only, findings) if bundle.only else read_folder(bundle, findings)
    return network_tables(network, findings)
