"""PyPSA networks, as CSV files, a workbook or netCDF. PyPSA itself is not needed."""

from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular.workbook import is_workbook
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._pypsa.folder import read_folder, read_workbook
from gridfare_shared.formats.grids._pypsa.meaning import network_tables
from gridfare_shared.formats.grids._pypsa.netcdf import read_netcdf
from gridfare_shared.formats.grids._pypsa.variables import CLASSIC_MARKS, HDF5_MARK
from gridfare_shared.formats.tabular import has_columns
from gridfare_shared.table import Table

FORMAT = "PyPSA"


def recognises(bundle: Bundle) -> bool:
    if bundle.only and is_workbook(bundle.only):
        return has_columns(bundle.only, "pypsa_version")
    if bundle.only:
        return bundle.only.data.startswith((HDF5_MARK, *CLASSIC_MARKS))
    files = {file.name.lower(): file for file in bundle.files}
    if "buses.csv" not in files or has_columns(files["buses.csv"], "bus"):
        return False
    own = {"network.csv", "snapshots.csv", "lines.csv"} & files.keys()
    return "branches.csv" not in files and (bool(own) or has_columns(files["buses.csv"], "name"))


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    if bundle.only is None:
        return network_tables(read_folder(bundle, findings), findings)
    reader = read_workbook if is_workbook(bundle.only) else read_netcdf
    return network_tables(reader(bundle.only, findings), findings)
