"""Fail if two notebooks or folders that lie in one folder share a number, or if one has none."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from notebooks import notebooks_in

NBS = Path(__file__).parent.parent / "nbs"


def numbering_faults(nbs: Path) -> Iterator[str]:
    notebooks = [path.relative_to(nbs) for path in notebooks_in(nbs) if path != nbs / "index.ipynb"]
    holders = defaultdict(list)
    for path in sorted({each for notebook in notebooks for each in (notebook, *notebook.parents[:-1])}):
        if number := re.match(r"(\d+)_", path.name):
            holders[path.parent, int(number[1])].append(path.as_posix())
        else:
            yield f"{path.as_posix()} has no number."
    yield from (f"{' and '.join(paths)} share a number." for paths in holders.values() if len(paths) > 1)


if __name__ == "__main__":
    if faults := list(numbering_faults(NBS)):
        sys.exit("\n".join([*faults, "Give each its own number, in the order in which they are read."]))
    print("Every notebook has a number of its own.")
