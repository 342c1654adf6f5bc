"""Reading an instance from a file of any format."""

from pathlib import Path

from snowbound.formats.assembly import assemble
from snowbound.formats.files import naming, parse_json, read_text
from snowbound.formats.instance_json import read_document
from snowbound.formats.options import ReadOptions
from snowbound.formats.roadmaps import is_roadmap, read_roadmap
from snowbound.formats.salehipour import is_salehipour, read_salehipour
from snowbound.formats.tsplib import read_tsplib
from snowbound.problems.problem import Problem


def read_instance(path: Path, options: ReadOptions = ReadOptions()) -> Problem:
    path = Path(path)
    with naming(path):
        text = read_text(path, options.encoding)
        if text.lstrip().startswith("{"):
            draft = read_document(parse_json(text))
        elif is_salehipour(text):
            draft = read_salehipour(text, options.rounding)
        elif is_roadmap(text):
            draft = read_roadmap(text)
        else:
            draft = read_tsplib(text, path, options.rounding)
        return assemble(draft, options, path.stem)
