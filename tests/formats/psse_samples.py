"""RAW files for tests: small ones written in any revision, and PSS/E's own solved sample."""

from tests.support.grids import MATPOWER

ORDER = [
    "bus",
    "load",
    "shunt",
    "gen",
    "branch",
    "switch",
    "trafo",
    "area",
    "dc",
    "vsc",
    "correction",
    "mtdc",
    "section",
    "zone",
    "transfer",
    "owner",
    "facts",
    "switched",
    "gne",
    "machine",
]
BUSES = "1,'ONE',230,3,1,1,1,1.0,0\n2,'TWO',115,1,1,1,1,0.95,-5\n3,'THREE',20,2,1,1,1,1.03,-2"


def raw(revision=33, base=100, **sections):
    """Three buses, unless `bus` is given, and the records given for each other section."""
    sections = {"bus": BUSES} | sections
    lines = [f"0, {base}, {revision}, 0, 0, 50", "Title", ""]
    if revision >= 34:
        lines += ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1 ", "SET 1"', "0"]
    for name in ORDER:
        if name != "switch" or revision >= 34:
            lines += [*sections.get(name, "").splitlines(), "0"]
    return "\n".join([*lines, "Q", ""])


def everything(revision):
    """One grid in the layout of each revision, with a different value in every field we read."""

    def since(first, text):
        return text if revision >= first else ""

    rates = "150,150,170," + since(34, "0," * 9)
    node = since(35, "0,")
    winding = f"{rates} 0,0,{node} 1.1,0.9,1.1,0.9,33"
    converter = f"2,20,15,0,3,230,0.5,1,1.1,0.9,0.006,0,{node} 0,0,'1',0"
    return raw(
        revision,
        load="2,'A',1,1,1,60,20,0,0,0,0,1,1",
        shunt="2,'1',1,0.5,4",
        gen=f"1,'G',50,1,90,-80,1.01,0,{node}120,0,1,0,0,1,1,100,300,10,{node}1,1\n"
        f"3,'W',12,0,9,-8,1.02,0,{node}20,0,1,0,0,1,1,100,15,2,{node}1,1,0,1,0,1,0,1,2,0.8",
        branch=f"1,-2,'B',0.01,0.2,0.03,{since(34, chr(39) + 'A, B/C' + chr(39) + ',')}{rates}"
        "0,0.01,0,0.02,1,1,0,1,1",
        trafo=f"1,2,3,'T',1,1,1,0,-0.001,2,'',1,1,1\n0,0.1,100,0,0.3,100,0,0.24,100,1,0\n"
        f"1.05,0,2,{winding},1\n1,0,0,{winding},0\n0.98,0,0,{winding},0",
        dc=f"'DC',1,5,10,250,0,0\n1,{converter}\n2,{converter}",
        correction="1, 0.9,0.8,0, 1.1,1.2,0, 0,0,0" if revision >= 34 else "1, 0.9,0.8, 1.1,1.2",
        owner="1,'GRID CO'",
        switched=f"2,{since(35, '1,')}1,0,1,1.05,0.95,0,{node}100,'',7.5,{since(35, '1,')}3,5",
    )


def solved_sample():
    """The sample case that PSS/E 30 solved, from MATPOWER's tests, laid out as revision 33."""
    text = (MATPOWER.parent / "lib/t/t_psse_case3.raw").read_text()
    parts = [[]]
    for line in text.splitlines()[3:]:
        if line.startswith(" 0 /"):
            parts.append([])
        else:
            parts[-1].append(line.split(","))
    names = "bus load gen branch trafo area dc vsc switched correction mtdc section zone transfer"
    rows = dict(zip([*names.split(), "owner", "facts"], parts, strict=False))
    rows["shunt"] = [[c[0], "1", "1", c[4], c[5]] for c in rows["bus"]]
    rows["bus"] = [[*c[:4], c[6], c[7], c[10], c[8], c[9]] for c in rows["bus"]]
    rows["branch"] = [[*c[:14], "1", *c[14:]] for c in rows["branch"]]
    rows["switched"] = [[*c[:2], "0", "1", *c[2:]] for c in rows["switched"]]
    return raw(**{name: "\n".join(map(",".join, cells)) for name, cells in rows.items()})
