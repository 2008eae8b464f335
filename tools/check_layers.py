"""Fail if a part of the package imports from a part that is built on it."""

import ast
import sys
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "gosde_nb"
LAYERS = [
    "_core",
    "problem",
    "landscape",
    "solvers",
    "theory",
    "losses",
    "learning",
    "atoms",
    "io",
    "rates",
    "studies",
    "cli",
]


def parts_imported(file: Path) -> Iterator[str]:
    package = ".".join(file.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{name}" for name in names]
        yield from (f"{name}.".split(".")[1] for name in names if name.split(".")[0] == PACKAGE.name)


def main() -> None:
    faults = [
        f"{file.relative_to(PACKAGE)} imports from {part or 'the whole package'}"
        for rank, layer in enumerate(LAYERS)
        for file in sorted((PACKAGE / layer).rglob("*.py"))
        for part in set(parts_imported(file)) - set(LAYERS[: rank + 1])
    ]
    if faults:
        sys.exit("\n".join([*faults, f"A part may import only from those before it: {', '.join(LAYERS)}."]))
    print("Every import points down the layers.")


if __name__ == "__main__":
    main()
