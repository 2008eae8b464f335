"""Fail unless the package and the README are what the notebooks produce. The checkout is left untouched."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from readme import readme_files

ROOT = Path(__file__).parent.parent


def modules(root: Path) -> dict[str, bytes]:
    return {file.relative_to(root).as_posix(): file.read_bytes() for file in (root / "gosde_nb").rglob("*.py")}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copytree(ROOT / "nbs", copy / "nbs", symlinks=True)
        (copy / "gosde_nb").mkdir()
        for name in ("settings.ini", "gosde_nb/__init__.py"):
            shutil.copy(ROOT / name, copy / name)
        subprocess.run([Path(sys.executable).with_name("nbdev_export")], cwd=copy, check=True)
        expected = modules(copy) | readme_files()
    found = modules(ROOT) | {name: (ROOT / name).read_bytes() for name in expected if (ROOT / name).exists()}
    if stale := sorted(name for name in expected | found if expected.get(name) != found.get(name)):
        sys.exit(
            f"These differ from their notebooks: {', '.join(stale)}. Run `make export`, and delete any leftover module."
        )
    print("The exported files match the notebooks.")


if __name__ == "__main__":
    main()
