"""Small synthetic files with the quirks of real ones."""

import io

import openpyxl

TRUNKS = "from,to,trunks,reserved\nMontréal,01,1200,2\n01,NA,24,0\nNA,Montréal,48,1\n"
DEMAND = "origin,destination,erlangs\nMontréal,01,1100.5\n01,NA,12.25\nNA,01,3\n"
MATRIX = (
    "Evening traffic in CCS\n\nFrom/To;07;NA;08;Total\n07;72;2.160,0;-;2.232,0\n"
    "NA;9,0;;36;45\n08;0;180;-;180\nTotal;81;2.340,0;36;2.457,0\n"
)
WIDE_ROUTES = """Origin,Destination,Route 1,Route 2,Route 3
4,9,"4, 9","4, 7, 9","4,5, 9"
9,4,"9, 4","9, 7, 4",
"""

SNDLIB = """?SNDlib native format; type: network; version: 1.0
META (
  unit = GBITPERSEC
)
NODES (
  Quay ( 1.5 52.0 )  # on the coast
  Mill.2 ( 1.0 52.5 )
  Up-town
)
LINKS (
  a ( Quay Mill.2 ) 20.00 0.00 0.00 0.00 ( 30.00 5.00 )
  b ( Mill.2 Quay ) 10.00 0.00 0.00 0.00 ( )
  c ( Mill.2 Up-town ) 0.00 0.00 0.00 3.00 ( 30.00 7.00 )
)
DEMANDS (
  p ( Quay Mill.2 ) 1 8.00 UNLIMITED
  q ( Quay Up-town ) 1 1.25 2
  r ( Quay Up-town ) 1 3.75 UNLIMITED
)
ADMISSIBLE_PATHS (
  q (
    P_0 ( a c )
  )
  r ( P_0 ( b c ) )
)
"""

GML = """Creator "a test"
graph [
  node [ id 0 label "Port" Longitude 3.5 Latitude 50.0 ]
  node [ id 1 label "Port" ]
  node [ id 2 ]
  node [ id 3 label "Z&#252;rich > Genève" ]
  edge [ source 0 target 1 ]
  edge [ source 1 target 0 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
  edge [ source 2 target 3 ]
]
"""

GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label" attr.type="string"/>
<key id="c" for="edge" attr.name="capacity" attr.type="double"><default>30</default></key>
<graph edgedefault="undirected">
<node id="n0"><data key="l">None</data></node>
<node id="n1"><data key="l">None</data></node>
<node id="n2"/>
<edge source="n0" target="n1"><data key="c">24</data></edge>
<edge source="n1" target="n0"/>
<edge source="n1" target="n2"/>
<edge source="n2" target="n2"/>
</graph></graphml>
"""

CALLS = (
    "start,origin,destination,duration\n2031-05-06 14:00:05,East,West,90\n"
    "2031-05-06 14:20:00,East,West,30\n2031-05-06 14:45:00,West,East,240\n"
)
PREFIXES = "prefix,switch\n5,East\n58,West\n"

# Caller, called, start, duration, billed seconds and id. With `PREFIXES`, these are `CALLS`.
_PBX = [
    ("581", "502", "14:45:00", 240, 236, 3),
    ("501", "581", "14:00:05", 12, 0, 1),
    ("501", "582", "14:00:05", 90, 78, 1),
    ("502", "582", "14:20:00", 30, 0, 2),
    ("581", "502", "14:45:00", 240, 236, 3),
    ("501", "502", "14:50:00", 45, 40, 4),
]


def asterisk(columns=18, custom=False):
    lines = []
    for row, (caller, called, time, seconds, billed, call) in enumerate(_PBX):
        start, name = f'"2031-05-06 {time}"', f'"""Ops, floor 2"" <{caller}>"'
        head = (
            [name, caller, called, "office"] if custom else ['""', caller, called, "office", name]
        )
        cells = [
            *head,
            f"SIP/{caller}-{call}",
            f"SIP/{called}",
            "Dial",
            f'"SIP/{called},30"',
            start,
        ]
        cells += [start if billed else "", start, str(seconds), str(billed), "ANSWERED", "BILLING"]
        own = f"1935842400.{call}{seconds if columns == 21 else ''}"
        cells += [*[""] * custom, own, '""', '""', f"1935842400.{call}", str(row % 4)]
        lines.append(",".join(cells[:columns]) + "\n")
    return "".join(lines)


def freeswitch(columns=15):
    """The short leg of call 1 is its B leg."""
    lines = []
    for caller, called, time, seconds, billed, call in _PBX:
        start = f"2031-05-06 {time}"
        ids = [f"b{call}", ""] if seconds == 12 else [f"a{call}", f"b{call}"]
        cells = ["Ops", caller, called, "default", start, start if billed else "", start]
        cells += [seconds, billed, "NORMAL_CLEARING", *ids, "", "PCMA", "PCMA"]
        lines.append(",".join(f'"{cell}"' for cell in cells[:columns]) + "\n")
    return "".join(lines)


def sndlib_xml(demands, links=(), time="", nodes=("Åby", "Bro", "Cove")):
    """Latin-1 bytes. `links` are (source, target, installed capacity or None)."""
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>\n'
    text += f'<network xmlns="http://sndlib.zib.de/network"><meta><time>{time}</time></meta>'
    text += "<networkStructure><nodes>" + "".join(f'<node id="{name}"/>' for name in nodes)
    text += "</nodes><links>"
    for at, (a, b, size) in enumerate(links):
        module = f"<preInstalledModule><capacity>{size}</capacity></preInstalledModule>"
        text += f'<link id="L{at}"><source>{a}</source><target>{b}</target>{module * bool(size)}'
        text += "<additionalModules><addModule><capacity>99</capacity></addModule>"
        text += "</additionalModules></link>"
    text += "</links></networkStructure><demands>"
    for at, (a, b, value) in enumerate(demands):
        text += f'<demand id="D{at}"><source>{a}</source><target>{b}</target>'
        text += f"<demandValue> {value} </demandValue></demand>"
    return (text + "</demands></network>").encode("latin-1")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def erlangs_of(scenario, period=None):
    period = scenario.period(period)
    return {row.pair: row.erlangs for row in scenario.demand if row.period == period}


def trunks_of(scenario):
    return {"-".join(sorted((g.a, g.b))): g.trunks for g in scenario.network.groups}
