"""Build the site from the notebooks' stored outputs, with Quarto if it is installed and otherwise with smalldocs.

It fails on a page missing from the sidebar, a broken link, or an image without alt text.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from built_pages import broken_links, images_without_alt, pages_in, search_index
from nbdev.serve import proc_nbs
from notebooks import notebooks_in

import gosde_nb

ROOT, BIN = Path(__file__).parent.parent, Path(sys.executable).parent
REFERENCE = "12_guides/18_reference.ipynb"
FOLDED = 40  # lines of source, beyond which a cell starts folded

# A name inside a code block, a heading or a link is matched as part of that, and so is left alone.
MARKUP = re.compile(r"(?s:```.*?```)|^#.*|\[(?:[^\[\]]|\[[^\]]*\])*\]\([^)]*\)|`(?P<code>[^`]+)`", re.MULTILINE)


def check_notebooks() -> None:
    sidebar = (ROOT / "_quarto.yml").read_text(encoding="utf-8").split()
    for notebook in notebooks_in(ROOT / "nbs"):
        name = notebook.relative_to(ROOT / "nbs").as_posix()
        if name not in sidebar:
            sys.exit(f"Add {name} to the sidebar in _quarto.yml.")
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        title = next("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
        if not re.fullmatch(r"# .*\n\n> .*\n?", title):
            sys.exit(f"Keep only the title and summary in the first cell of {name}, as nbdev drops the rest.")


def link_names(markdown: str, reference: str) -> str:
    """Link each public `name` to its entry on the page `reference`."""

    def link(match: re.Match[str]) -> str:
        name = match["code"]
        return f"[{match[0]}]({reference}#{name.lower()})" if name in gosde_nb.__all__ else match[0]

    return MARKUP.sub(link, markdown)


def with_alt_text(markdown: str) -> str:
    """Repeat each image's description as its alt text, since Quarto uses it only as the caption."""
    return re.sub(r'!\[([^\]"]+)\]\([^)]*\)(?!\{)', r'\g<0>{fig-alt="\1"}', markdown)


def prepare(notebook: Path, reference: str) -> None:
    """Name the page after its notebook, fold long source, link the public names, and give images alt text."""
    content = json.loads(notebook.read_text(encoding="utf-8"))
    for cell in content["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "raw":
            source = re.sub(r"output-file: .*\n", "", source)
        elif cell["cell_type"] == "markdown":
            source = link_names(with_alt_text(source), reference)
        elif len(source.splitlines()) > FOLDED:
            source = source.replace("#| code-fold: show", "#| code-fold: true")
        cell["source"] = source.splitlines(keepends=True)  # Quarto misreads a cell that is one string
    notebook.write_text(json.dumps(content), encoding="utf-8")


def render(builder: str, site: Path) -> None:
    program = shutil.which(builder, path=os.pathsep.join([str(BIN), *os.get_exec_path()]))
    if program is None:
        sys.exit(f"{builder} is not on the path. Install it, or choose the other --builder.")
    processed = Path(proc_nbs(force=True, n_workers=0))
    for notebook in notebooks_in(processed):
        prepare(notebook, os.path.relpath(processed / REFERENCE, notebook.parent))
    subprocess.run([program, "render", processed], check=True)
    shutil.rmtree(site, ignore_errors=True)
    shutil.move(processed / "_docs", site)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = "quarto" if shutil.which("quarto") else "smalldocs"
    parser.add_argument("--builder", choices=["quarto", "smalldocs"], default=default)
    builder = parser.parse_args().builder
    site = ROOT / "_docs"
    check_notebooks()
    render(builder, site)
    pages = pages_in(site)
    (site / "search.json").write_text(json.dumps(search_index(site, pages)), encoding="utf-8")
    if faults := [*broken_links(site, pages), *images_without_alt(site, pages)]:
        sys.exit("\n".join(faults))
    print(f"Built {len(pages)} pages in _docs with {builder}. No link is broken, and every image has alt text.")


if __name__ == "__main__":
    main()
