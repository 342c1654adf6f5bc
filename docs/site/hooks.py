"""MkDocs hooks: what the site has beyond the pages as GitHub shows them."""

import re
from pathlib import Path

import nbformat
from mkdocs.structure.files import File
from nbclient import NotebookClient

import snowbound

_SECONDS_A_CELL = 120


def on_files(files, config):
    readme = (Path(config.config_file_path).parent / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for file in [file for file in files if file.src_uri.endswith(".ipynb")]:
        page = notebook_page(Path(file.abs_src_path), config.extra["run_notebooks"])
        files.append(File.generated(config, file.src_uri.removesuffix(".ipynb") + ".md", content=page))
    listed = set(_pages_in(config.nav))
    if others := [file.src_uri for file in files.documentation_pages() if file.src_uri not in listed]:
        config.nav.append({"More": others})
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "api.md":
        functions_first = sorted(snowbound.__all__, key=lambda name: (not name[0].islower(), name))
        return markdown + "".join(f"\n::: snowbound.{name}\n" for name in functions_first)
    # A link to a notebook leads to its page. That page's own link, which starts with ./, gives the file.
    return re.sub(r"(\]\((?!\./|https?:)[^)]*)\.ipynb\)", r"\1.md)", markdown)


def notebook_page(path, run):
    """A notebook as Markdown. It is stored without outputs, so it has them only if it is run."""
    notebook = nbformat.read(path, as_version=4)
    if run:
        NotebookClient(notebook, timeout=_SECONDS_A_CELL).execute()
    parts = []
    for cell in notebook.cells:
        parts.append(f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source)
        parts += map(_output, cell.get("outputs", ()))
    parts.insert(1, f"[Download this notebook](./{path.name}) to run it in Jupyter.")
    return "\n\n".join(parts)


def _output(output):
    data = output.get("data", {})
    return data.get("text/html") or f"```text\n{data.get('text/plain', output.get('text', '')).rstrip()}\n```"


def _pages_in(nav):
    if isinstance(nav, str):
        return [nav]
    return [page for entry in (nav.values() if isinstance(nav, dict) else nav) for page in _pages_in(entry)]
