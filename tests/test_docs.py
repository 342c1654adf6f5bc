"""The examples of the README and the manual run, and print what the pages show."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
# A line that shows a time is compared without it.
TIMES = re.compile(r"\d+\.\d\d s\b|(?<= )\d+\.\d\d$")


def words(line):
    return TIMES.sub("", line).split()


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, namespace = page.read_text(encoding="utf-8"), {}
    assert text.startswith("# ")
    for language, title, body in BLOCK.findall(text):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, name(page), "exec"), namespace)
        elif language == "console":
            for entry in re.split(r"^\$ ", body.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, *shown = entry.splitlines()
                program, *arguments = shlex.split(command, comments=True)
                assert program == "snowbound"
                outcome = cli(*arguments)
                assert outcome.status == 0, f"{command}: {outcome.err}"
                printed = [words(line) for line in (outcome.out + outcome.err).splitlines()]
                for line in shown:
                    assert not words(line) or "…" in line or words(line) in printed, (
                        f"{command}\n{outcome.out}"
                    )


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_a_notebook_is_stored_without_outputs(path):
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        assert not cell.get("outputs")
        assert cell.get("execution_count") is None


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_a_notebook_runs_and_displays_its_objects(path, tmp_path, monkeypatch):
    for library in ("ipykernel", "mkdocs", "nbclient"):
        pytest.importorskip(library, reason="needs the docs extra")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    page = runpy.run_path(str(ROOT / "docs" / "site" / "hooks.py"))["notebook_page"](path, run=True)
    assert '<div class="snowbound' in page
    # A display that fails leaves its traceback, or the object's bare repr, and does not stop the notebook.
    assert not re.search(r"```text\n(\n|<snowbound|[A-Z]\w+\()", page)
