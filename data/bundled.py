"""The instances that ship with the package, made for it."""

from pathlib import Path

_FOLDER = Path(__file__).with_name("examples")


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def map_names() -> list[str]:
    """A map is an instance only once it is given a team."""
    return sorted(path.stem for path in _FOLDER.glob("*.asc"))


def example_path(name: str) -> Path:
    return _FOLDER / (f"{name}.asc" if name in map_names() else f"{name}.json")
