"""The steps of the site's build that need no builder."""

import json

import pytest
from build_docs import link_names, prepare, with_alt_text
from built_pages import broken_links, images_without_alt, pages_in, search_index
from check_numbers import numbering_faults


def test_a_public_name_is_linked():
    assert link_names("Call `fit`, not `fits`.", "r.ipynb") == "Call [`fit`](r.ipynb#fit), not `fits`."


@pytest.mark.parametrize(
    "text", ["[how `fit` works](a.ipynb)", "[`fit`](a.ipynb)", "## About `fit`", "```python\nx  # see `fit`\n```"]
)
def test_names_in_other_markup_are_left_alone(text):
    assert link_names(text, "r.ipynb") == text


def test_an_image_keeps_its_description_as_alt_text():
    assert with_alt_text("![A well](a.png) [B](b.html)") == '![A well](a.png){fig-alt="A well"} [B](b.html)'


def test_front_matter_stays_a_list_of_lines(tmp_path):
    notebook = tmp_path / "a.ipynb"
    lines = ["---\n", "output-file: b.html\n", "title: Fréchet\n", "---\n"]
    notebook.write_text(json.dumps({"cells": [{"cell_type": "raw", "source": lines}]}))
    prepare(notebook, "r.ipynb")
    assert json.loads(notebook.read_text())["cells"][0]["source"] == ["---\n", "title: Fréchet\n", "---\n"]


def test_checks_and_index_of_a_page(tmp_path):
    (tmp_path / "a.html").write_text(
        """<main><h1>Title</h1><img src="data:," alt="A well"><img src="data:,">
        <section id="verbs"><h2>Verbs</h2><p>See <a href="#fit">this</a> and <a href="#gone">that</a>.</p>
        <section id="fit"><h3>fit</h3><p>Lowers <span class="math inline">\\ell</span>.</p></section>
        <div><h3 id="load">load</h3><p>Has no section of its own.</p></div></section>
        </main>"""
    )
    pages = pages_in(tmp_path)
    assert list(broken_links(tmp_path, pages)) == ["a.html: the link to #gone is broken."]
    (fault,) = images_without_alt(tmp_path, pages)
    assert "image 2" in fault
    texts = {entry["href"]: entry["text"] for entry in search_index(tmp_path, pages)}
    assert texts == {
        "a.html": "",
        "a.html#verbs": "See this and that.",
        "a.html#fit": "Lowers ….",
        "a.html#load": "Has no section of its own.",
    }


def test_shared_and_missing_numbers_are_found(tmp_path):
    for name in ("index", "01_a/00_x", "01_a/01_y", "01_a/01_sub/00_x", "01_b/00_x", "01_b/z"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{name}.ipynb").touch()
    assert list(numbering_faults(tmp_path)) == [
        "01_b/z.ipynb has no number.",
        "01_a and 01_b share a number.",
        "01_a/01_sub and 01_a/01_y.ipynb share a number.",
    ]
