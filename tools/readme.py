"""Write README.md from the stored cells of nbs/index.ipynb."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


def blocks_of(cell: dict[str, Any]) -> Iterator[str]:
    """A cell and its outputs as Markdown. Code that starts with a directive, such as `#| hide`, is left out."""
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        yield re.sub(r"\]\(([\w/]+\.(?:ipynb|png))", r"](nbs/\1", source)
    elif not source.startswith("#|"):
        yield f"```python\n{source}\n```"
    for output in cell.get("outputs", []):
        if "text" in output:
            yield f"```text\n{''.join(output['text']).rstrip()}\n```"
        else:
            yield "".join(output["data"]["text/markdown"])


def readme_files() -> dict[str, bytes]:
    """The content of each file, by its path in the project."""
    cells = json.loads((ROOT / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]
    blocks = [block for cell in cells for block in blocks_of(cell)]
    notice = "<!-- Made from nbs/index.ipynb by `make export`. -->"
    return {"README.md": ("\n\n".join([notice, *blocks]) + "\n").encode()}


if __name__ == "__main__":
    for name, content in readme_files().items():
        (ROOT / name).write_bytes(content)
