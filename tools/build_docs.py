"""Build the site in _docs from the notebooks' stored outputs, and fail on a broken link or a page missing from the
sidebar."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

from nbdev.serve import proc_nbs
from notebooks import notebooks_in

import gosde_nb

ROOT, BIN = Path(__file__).parent.parent, Path(sys.executable).parent
SITE, REFERENCE = ROOT / "_docs", "09_guides/10_reference.ipynb"


def check_title(notebook: Path) -> None:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    title = next("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    if not re.fullmatch(r"# .*\n\n> .*\n?", title):
        sys.exit(f"Keep only the title and summary in the first cell of {notebook.name}, as nbdev drops the rest.")


def prepare(notebook: Path, reference: str) -> None:
    """Name the page after its notebook, fold long source, and link each public `name` to the reference."""
    content = json.loads(notebook.read_text(encoding="utf-8"))
    names = re.compile(rf"(?<![\[`])`({'|'.join(gosde_nb.__all__)})`(?![\]`])")
    for cell in content["cells"]:
        if cell["cell_type"] == "raw":
            cell["source"] = re.sub(r"output-file: .*\n", "", "".join(cell["source"]))
        elif cell["cell_type"] == "code" and len(cell["source"]) > 40:
            cell["source"] = [line.replace("#| code-fold: show", "#| code-fold: true") for line in cell["source"]]
        elif cell["cell_type"] == "markdown":
            lines = "".join(cell["source"]).splitlines(keepends=True)
            cell["source"] = [
                line if line.startswith("#") else names.sub(lambda m: f"[{m[0]}]({reference}#{m[1].lower()})", line)
                for line in lines
            ]
    notebook.write_text(json.dumps(content), encoding="utf-8")


def broken_links() -> list[str]:
    pages = {page.resolve(): page.read_text(encoding="utf-8") for page in SITE.rglob("*.html")}
    broken = []
    for page, html in pages.items():
        for link in map(urlsplit, re.findall(r'<(?:a|img|link|script)\b[^>]*?\b(?:href|src)="([^"]*)"', html)):
            if not link.scheme and not link.netloc:
                folder = SITE if link.path.startswith("/") else page.parent
                target = (folder / unquote(link.path).lstrip("/")).resolve() if link.path else page
                if not target.exists() or (
                    link.fragment and f'id="{unquote(link.fragment)}"' not in pages.get(target, "")
                ):
                    broken.append(f"{page.name}: {link.geturl()}")
    return broken


def main() -> None:
    sidebar = (ROOT / "_quarto.yml").read_text(encoding="utf-8")
    if missing := [notebook.name for notebook in notebooks_in(ROOT / "nbs") if notebook.name not in sidebar]:
        sys.exit(f"Add {missing} to the sidebar in _quarto.yml.")
    for notebook in notebooks_in(ROOT / "nbs"):
        check_title(notebook)
    shutil.rmtree(SITE, ignore_errors=True)
    processed = Path(proc_nbs(force=True, n_workers=0))
    for notebook in notebooks_in(processed):
        prepare(notebook, os.path.relpath(processed / REFERENCE, notebook.parent))
    subprocess.run([shutil.which("quarto") or BIN / "smalldocs", "render", processed], check=True)
    shutil.move(processed / "_docs", SITE)
    if broken := broken_links():
        sys.exit("Broken links:\n" + "\n".join(broken))
    print(f"Built {len(list(SITE.rglob('*.html')))} pages in _docs, with no broken link.")


if __name__ == "__main__":
    main()
