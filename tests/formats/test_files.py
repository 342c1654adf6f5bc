"""The ordinary ways of saving each text format, damage to each, and writing."""

import contextlib
import gzip
import json
import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snowbound.formats import limits
from snowbound.formats.documents.instance_json import instance_to_dict
from snowbound.formats.files import read_text, write_atomically
from snowbound.problems.errors import InputError

ENDS = {"start": "Dépôt", "goal": "b"}
SAMPLES = {
    "csv": ("from,to,length,p_open\nDépôt,b,1.5,0.5\nb,c,2,1\n", ENDS),
    "json": (
        '{"format": 1, "problem": "ctp", "start": "Dépôt", "goal": "b", "positions": {"b": [1, 2]},\n'
        '"edges": [{"u": "Dépôt", "v": "b", "length": 1.5, "id": "x"}],\n'
        '"scenarios": [{"probability": 1, "blocked": []}]}\n',
        {},
    ),
    "node-link": (
        '{"directed": false, "graph": {}, "nodes": [{"id": "Dépôt", "pos": [0, 1]}, {"id": "b"}],\n'
        '"edges": [{"source": "Dépôt", "target": "b", "weight": 1.5, "p_open": 0.5}]}\n',
        ENDS,
    ),
    "graphml": (
        '<?xml version="1.0" encoding="utf-8"?>\n<graphml>\n<key id="d" for="edge" attr.name="length"/>\n'
        '<graph edgedefault="undirected"><node id="Dépôt"/><node id="b"/>\n'
        '<edge source="Dépôt" target="b"><data key="d">1.5</data></edge>\n</graph></graphml>\n',
        ENDS,
    ),
    "tsplib": (
        "COMMENT: Grötschel\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n",
        {},
    ),
    "matrix": (
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
        "EDGE_WEIGHT_SECTION\n1 2\n3\n",
        {},
    ),
    "salehipour": ("Année 2006\nNumber-of-machines: 1\nNo. x y\n0 0 0\n1 3 4\n", {}),
    "roadmap": ("p 2 1\ne 1 2 0.5 3\n", {}),
}
SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16, no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "stray spaces": lambda text: " " + text.replace("\n", " \t\n  "),
    "empty lines": lambda text: "\n\n" + text.replace("\n", "\n\n"),
    "no last line end": str.rstrip,
    "ctrl-z": lambda text: text + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_ordinary_ways_of_saving_give_the_clean_result(read, sample, saving):
    text, options = SAMPLES[sample]
    assert instance_to_dict(read(SAVINGS[saving](text), **options)) == instance_to_dict(read(text, **options))


@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_never_gives_a_traceback(read, sample):
    text, options = SAMPLES[sample]
    scraps = st.sampled_from(
        ["", "\n", " ", ",", '"', "0", "-1", "[]", "{}", "null", "true", "1e999", "²", ":"]
    )

    @settings(max_examples=150)
    @given(st.integers(0, len(text)), st.sampled_from([0, 1, 2, 3, 6, 12, 999]), scraps)
    def check(place, removed, scrap):
        try:
            problem = read(text[:place] + scrap + text[place + removed :], **options)
        except InputError as error:
            message = str(error)
        else:
            assert read(json.dumps(instance_to_dict(problem))).network.edges == problem.network.edges
            return
        assert message.startswith("in.txt: ")
        assert "\n" not in message

    check()


def test_a_guessed_code_page_is_announced_and_can_be_named(save, caplog):
    path = save("a.csv", "a\nŁódź".encode("cp1250"))
    assert read_text(path, "cp1250") == "a\nŁódź"
    assert not caplog.text
    read_text(path)
    assert "line 2 is not UTF-8; read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("é\n".encode() + b"\xff", "line 2: it is not utf-8 text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"PK\x03\x04 and no more", "damaged"),
        (gzip.compress(b"u,v,length", mtime=0)[:-5], "cut short"),
    ],
)
def test_what_is_not_text(refusal, content, cause):
    assert cause in refusal(content)


def test_the_size_limit_holds_after_unpacking(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    assert "more than 1,000 bytes" in refusal(b"a" * 1001)
    assert "more than 1,000 bytes" in refusal(gzip.compress(b"a" * 5000))


def test_missing_files_and_folders(tmp_path):
    for action, cause in [
        (lambda: read_text(tmp_path / "none"), "no such file"),
        (lambda: read_text(tmp_path), "this is a folder"),
        (lambda: write_atomically(tmp_path / "none" / "a", ""), "does not exist"),
        (lambda: write_atomically(tmp_path, ""), "this is a folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            action()


def test_an_interrupted_write_keeps_the_old_file(save, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    path = Path(save("a", "old"))
    monkeypatch.setattr(os, "fsync", interrupt)
    with contextlib.suppress(KeyboardInterrupt):
        write_atomically(path, "new")
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"a": "old"}
