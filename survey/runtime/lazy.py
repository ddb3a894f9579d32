"""Modules that re-export names without importing them until they are used."""

import ast
from collections.abc import Callable
from pathlib import Path


def imports_on_first_use(file: str) -> Callable[[str], object]:
    """A module's `__getattr__`, which performs the imports that it lists for type checkers."""
    tree = ast.parse(Path(file).read_text(encoding="utf-8"))
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    homes = {alias.name: str(node.module) for node in imports for alias in node.names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"{file} offers no {name!r}")
        return getattr(__import__(homes[name], fromlist=[name]), name)

    return load
