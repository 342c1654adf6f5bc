from pathlib import Path

import pytest

from snowbound.formats.loading import read_instance
from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file in the working folder, which is a fresh one."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def read(save):
    """The problem in a file with this content."""
    return lambda content, name="in.txt", **options: read_instance(
        save(name, content), ReadOptions(**options)
    )


@pytest.fixture
def refusal(read):
    """The error for a file with this content, which must be one line that begins with a file's name."""

    def message(content, name="in.txt", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        text = str(caught.value)
        assert "\n" not in text
        assert Path(text.partition(": ")[0]).exists()
        return text

    return message
