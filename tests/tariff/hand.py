"""Grids small enough to work out by hand."""

from tests.support.grids import tables

COSTS = "fuel,investment_per_kw,lifetime_years,fixed_per_kw_year,variable_per_mwh,capacity_factor"


def chain(**changes):
    """A > B > C. The plants give 100 and 50 MW; AB carries 100 MW and BC 90."""
    texts = {
        "buses": "bus|A|B|C",
        "branches": "branch,from_bus,to_bus,r_pu,x_pu,limit_mw,annual_cost"
        "|AB,A,B,0.02,0.1,200,1752000|BC,B,C,0,0.1,2000,1752000",
        "generators": "generator,bus,fuel,max_mw,cost_per_mwh,p_mw"
        "|GA,A,hydro,300,10,100|GB,B,gas,80,40,50",
        "loads": "load,bus,mw|LB,B,60|LC,C,90",
    }
    return tables(**texts | changes)


def pair(branch, **changes):
    """A plant at A that feeds 100 MW at B over one branch, given as `columns|values`."""
    columns, values = branch.split("|")
    texts = {
        "buses": "bus|A|B",
        "branches": f"branch,from_bus,to_bus,x_pu,{columns}|AB,A,B,0.1,{values}",
        "generators": "generator,bus,fuel,max_mw,cost_per_mwh|GA,A,coal,400,10",
        "loads": "load,bus,mw|LB,B,100",
    }
    return tables(**texts | changes)


def column(table, name):
    """A column by the table's first."""
    return dict(zip(table.iloc[:, 0], table[name], strict=True))


def table(text):
    return tables(only=text)["only"]
