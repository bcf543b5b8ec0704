"""The models and instances that come with the package."""

import importlib
from pathlib import Path


def models() -> dict[str, Path]:
    """The file of each shipped model, by name."""
    package = importlib.import_module("fuzzyopt.models")
    return {name: Path(package.__path__[0], f"{name}.py") for name in package.SHIPPED}


def instances() -> dict[str, Path]:
    """The file of each shipped instance, by name."""
    folder = Path(importlib.import_module("fuzzyopt.instances").__path__[0])
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
