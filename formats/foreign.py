"""Formats that are not read, recognised so that the error can name them."""

import re

from snowbound.problems.errors import InputError

_AS_TABLE = "save it as CSV or xlsx"
_AS_GRAPH = "save the network as GraphML or as a CSV edge list"
_UNPACK = "unpack it, or pack it with gzip"

# A pattern for the start of the file, the format's name, and the remedy.
_BINARY = [
    (rb"PAR1.{0,200}\x00", "a Parquet file", _AS_TABLE),
    (rb"ARROW1\x00|FEA1.{0,200}\x00", "an Arrow or Feather file", _AS_TABLE),
    (rb"PK\x03\x04.{26}[\w ]+\.npy", "a NumPy .npz file", "save one array with numpy.save"),
    (rb"PK\x03\x04.{26}mimetype.{0,40}opendocument", "an OpenDocument (.ods) file", _AS_TABLE),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", _AS_GRAPH),
    (rb"\x89HDF", "an HDF5 file", _AS_TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", "save it with writematrix"),
    (rb"RD[XA]\d\n|X\n\x00\x00\x00", "an R data file", "save it with write.csv"),
    (rb"\x00\x00\x00.\x0a\x09OSMHeader", "an OpenStreetMap PBF file", _AS_GRAPH),
    (
        rb"\x89PNG|\xff\xd8\xff",
        "a PNG or JPEG picture",
        "this is not text, so give the network as an edge list",
    ),
    (rb"%PDF-", "a PDF document", _AS_TABLE),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb".{257}ustar[\x00 ]", "a tar archive", "unpack it"),
]
# Patterns for the start of any line near the top.
_TEXT = [
    (r"(<\?xml[^>]*>\s*)?<osm[\s>]", "OpenStreetMap XML", "make GraphML of it with OSMnx's graph_from_xml"),
    (r"(<\?xml[^>]*>\s*)?<gexf[\s>]", "a GEXF file", _AS_GRAPH),
    (r"(<\?xml[^>]*>\s*)?<gpx[\s>]", "a GPX file", "save its points as a CSV table of name, lat and lon"),
    (r"(<\?xml[^>]*>\s*)?<kml[\s>]", "a KML file", "save its points as a CSV table of name, lat and lon"),
    (r"graph\s*\[\s*(\w+ |$)", "a GML file", _AS_GRAPH),
    (r'(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{', "a Graphviz DOT file", _AS_GRAPH),
    (r"\*vertices\s+\d", "a Pajek file", _AS_GRAPH),
    (r"%%MatrixMarket", "a Matrix Market file", _AS_GRAPH),
    (r"p\s+(edge|col|max|min)\s+\d+\s+\d+$", "a DIMACS graph for colouring or flows", _AS_GRAPH),
    (r"33D32945", "a SteinLib STP file", _AS_GRAPH),
    (r"LEDA\.GRAPH", "a LEDA graph", _AS_GRAPH),
    (r"CUST\s+NO\.\s+XCOORD", "a Solomon instance", "save its points as a CSV table of name, x and y"),
]


def refuse_foreign_bytes(content: bytes) -> None:
    for pattern, name, remedy in _BINARY:
        if re.match(pattern, content[:300], re.DOTALL):
            raise InputError(f"this is {name}, which cannot be read; {remedy}")


def refuse_foreign_text(head: str) -> None:
    for pattern, name, remedy in _TEXT:
        if re.search(f"^(?:{pattern})", head[:4000], re.MULTILINE | re.IGNORECASE):
            raise InputError(f"this is {name}, which cannot be read; {remedy}")
