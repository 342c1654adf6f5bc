"""The examples of the README and the manual run, and print what the pages show."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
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
