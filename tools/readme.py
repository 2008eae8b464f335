"""Write README.md, and its figures, from the stored cells of nbs/index.ipynb."""

import base64
import json
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def readme_files() -> dict[str, bytes]:
    """The content of each file, by its path in the project."""
    blocks: list[str] = []
    files: dict[str, bytes] = {}
    for cell in json.loads((ROOT / "nbs/index.ipynb").read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"]).removeprefix("#| slow\n")
        if cell["cell_type"] == "markdown":
            blocks.append(re.sub(r"\]\(([\w/]+\.(?:ipynb|png))", r"](nbs/\1", source))
        elif not source.startswith("#|"):
            blocks.append(f"```python\n{source}\n```")
        for data in (output.get("data", {"text/plain": output.get("text")}) for output in cell.get("outputs", [])):
            if "image/png" in data:
                files[name := f"nbs/images/readme_{len(files)}.png"] = base64.b64decode("".join(data["image/png"]))
                caption = re.search(r'#\| fig-alt: "(.*)"', source)
                blocks.append(f"![{caption[1] if caption else 'Figure'}]({name})")
            elif "text/markdown" in data:
                blocks.append("".join(data["text/markdown"]))
            else:
                blocks.append(f"```text\n{''.join(data['text/plain']).rstrip()}\n```")
    notice = "<!-- Made from nbs/index.ipynb by `make export`. -->"
    return files | {"README.md": ("\n\n".join([notice, *blocks]) + "\n").encode()}


if __name__ == "__main__":
    for name, content in readme_files().items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_bytes(content)
