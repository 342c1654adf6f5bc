"""The instances that ship with the package, made for it."""

from pathlib import Path

_FOLDER = Path(__file__).with_name("examples")


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def example_path(name: str) -> Path:
    return _FOLDER / f"{name}.json"
