"""Find the notebooks."""

from pathlib import Path


def notebooks_in(folder: Path) -> list[Path]:
    """Every notebook under `folder`, in the order of their numbers, without Jupyter's hidden copies."""
    return sorted(path for path in folder.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
