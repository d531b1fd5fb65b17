"""A package's public names, imported on first use."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any


def exporting(package: str, **homes: str) -> tuple[list[str], Callable[[str], Any], Any]:
    """Its `__all__`, `__getattr__` and `__dir__`. A home is `module:name`, below `engine`."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return resolve_name(f"engine.{homes[name]}")

    return list(homes), find, lambda: list(homes)
