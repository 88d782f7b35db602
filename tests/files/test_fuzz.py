"""Damaged files are read, or refused with an InputError. Nothing else may happen."""

import gzip
import random
import re

import pytest

import telsim
from tests.files import samples

ROUNDS = 80
SPLINTERS = [
    *(
        b"",
        b",",
        b";",
        b"\t",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"(",
        b")",
        b"[",
        b"]",
        b"<",
        b">",
    ),
    *(
        b"-",
        b"0",
        b"-1",
        b"1e308",
        b"1e-320",
        b"nan",
        b"9" * 30,
        b"1,234",
        b"50%",
        b"#",
        b"=",
        b"&",
    ),
    *(b"Total", b"from", b"24:61", b"13/13/13", b"{}", "²".encode(), "٣".encode(), b"period"),
]
NETWORK = {"trunks.csv": samples.TRUNKS, "demand.csv": samples.DEMAND}
TOML = '[run]\nseed = 2\n[[events]]\nkind = "fail"\nswitch = "NA"\nat = "1:30"\n'
# Each case damages its last file.
CASES = {
    "trunks": {"demand.csv": samples.DEMAND, "trunks.csv": samples.TRUNKS},
    "demand": {"d.csv": "origin,destination,calls,holding,period\nA,B,20,1:30,am\nB,A,3.5,60,pm\n"},
    "switches": NETWORK | {"s.csv": "name,sector,tandem,x\nMontréal,E,yes,1\n01,E,,2\nNA,E,no,\n"},
    "measured": NETWORK | {"measured.csv": "from,to,ccs\n01,NA,300\nNA,Montréal,20\n"},
    "settings": NETWORK | {"scenario.toml": TOML},
    "matrix": {"m.csv": samples.MATRIX},
    "routes": {"r.csv": samples.WIDE_ROUTES},
    "workbook": {"w.xlsx": samples.workbook(S=[["from", "to", "trunks"], ["A", "B", 3]])},
    "native": {"n.txt": samples.SNDLIB},
    "xml": {"n.xml": samples.sndlib_xml([("Bro", "Cove", 2)], [("Bro", "Cove", 9)])},
    "gml": {"n.gml": samples.GML},
    "graphml": {"n.graphml": samples.GRAPHML},
    "calls": {"c.csv": samples.CALLS},
    "seconds": {"c.csv": "call_id,start,from,to,end\n1,0.5,A,B,9\n1,1,B,C,9.5\n2,4000,C,A,4100\n"},
    "gzip": {"c.gz": gzip.compress(samples.CALLS.encode(), mtime=0)},
    "asterisk": {"p.csv": samples.PREFIXES, "c.csv": samples.asterisk(21)},
    "freeswitch": {"p.csv": samples.PREFIXES, "c.csv": samples.freeswitch()},
    "prefixes": {"c.csv": samples.asterisk(), "p.csv": samples.PREFIXES},
}


def damaged(content, rng):
    data = content.encode() if isinstance(content, str) else content
    tokens = re.findall(rb"(?s)[\w.]+|.", data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(tokens) + 1)
        tokens[at : at + rng.choice([0, 1, 1, 1, 3, 20])] = [rng.choice(SPLINTERS + tokens[:30])]
    return b"".join(tokens)


@pytest.mark.parametrize("case", CASES)
def test_only_clean_errors(write, tmp_path, case):
    rng, refused = random.Random(case), 0
    paths = [write(name, content) for name, content in CASES[case].items()]

    def read():
        return telsim.load(tmp_path) if case == "settings" else telsim.import_files(paths)

    read()
    for _ in range(ROUNDS):
        paths[-1].write_bytes(data := damaged(CASES[case][paths[-1].name], rng))
        try:
            read()
        except telsim.InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"from {data!r}")
            raise
    assert refused
