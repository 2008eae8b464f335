"""Read the built site in Chromium, as `make test-site` does. The file's name keeps it out of `make test`."""

import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import gosde_nb as go

ROOT = Path(__file__).parent.parent
SITE = ROOT / "_docs"
PAGES = sorted(page.relative_to(SITE).as_posix() for page in SITE.rglob("*.html"))
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
KATEX = re.search(r"katex@[\d.]+", (ROOT / "_quarto.yml").read_text(encoding="utf-8"))[0]
PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 900}

pytestmark = pytest.mark.skipif(not (CHROMIUM and shutil.which("npm")), reason="needs Chromium and npm")

RAW_MARKUP = {
    "front matter": r"^(---|title:|description:|output-file:)",
    "a Markdown link": r"\]\([^)\s]*(\.ipynb|\.html|#)",
    "TeX": r"\$|\\[a-zA-Z(\[]",
    "Markdown": r"\*\*|`|^#+ |\| ?---|^:::",
    "a mangled accent": r"Ã.|\\x[0-9A-F]{2}",
}
PROSE = """() => {
    const main = document.querySelector("main").cloneNode(true);
    main.querySelectorAll("pre, code, .katex, script, style").forEach((each) => each.replaceWith("…"));
    return main.textContent;
}"""
DIRECTIVES = (
    """() => [...document.querySelectorAll("main pre")].flatMap((pre) => pre.textContent.match(/^#\\|.*/gm) ?? [])"""
)
OVERFLOW = "() => document.documentElement.scrollWidth - document.documentElement.clientWidth"
SCROLLING = """() => [...document.querySelectorAll("main .katex-display, main table")]
    .filter((each) => each.scrollWidth > each.clientWidth + 2)
    .map((each) => (each.querySelector("annotation") ?? each).textContent.slice(0, 80))"""

UNWRAPPED = """() => [...document.querySelectorAll("main pre")]
    .filter((pre) => pre.scrollWidth > pre.clientWidth + 2 && !pre.querySelector(".printed-row"))
    .map((pre) => pre.textContent.slice(0, 80))"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def tab():
    """A browser tab on a local server of the site. KaTeX comes from npm's copy, and nothing else is fetched."""
    assert PAGES, "Run make docs first."
    home = ROOT / ".katex" / KATEX
    if not (home / "node_modules").exists():
        subprocess.run(["npm", "install", "--silent", "--ignore-scripts", "--prefix", home, KATEX], check=True)

    def from_npm(route):
        _, found, file = route.request.url.partition(f"/{KATEX}/")
        if found:
            route.fulfill(path=home / "node_modules" / "katex" / file, headers={"Access-Control-Allow-Origin": "*"})
        else:
            route.abort()

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        tab = browser.new_page(base_url=f"http://127.0.0.1:{server.server_port}/", viewport=DESKTOP)
        tab.route(re.compile("^https:"), from_npm)
        yield tab
    server.shutdown()


def visit(tab, page):
    tab.set_viewport_size(DESKTOP)
    tab.goto(page)
    tab.evaluate("() => document.fonts.ready")


@pytest.mark.parametrize("page", PAGES)
def test_page_reads_and_fits(tab, page):
    visit(tab, page)
    prose = tab.evaluate(PROSE)
    raw = {kind: re.search(f".{{0,30}}(?:{pattern}).{{0,30}}", prose, re.M) for kind, pattern in RAW_MARKUP.items()}
    assert not {kind: found[0] for kind, found in raw.items() if found}
    assert not tab.evaluate(DIRECTIVES)
    assert not tab.locator(".katex-error").all_text_contents()
    assert tab.evaluate(OVERFLOW) <= 0
    assert not tab.evaluate(SCROLLING), "On a desktop, every formula and table must fit without scrolling."
    tab.set_viewport_size(PHONE)
    tab.evaluate("() => document.querySelectorAll('main details').forEach((each) => (each.open = true))")
    assert tab.evaluate(OVERFLOW) <= 0, "The page is wider than a phone."
    assert not tab.evaluate(UNWRAPPED), "Only a printed table may scroll sideways."


def first_result(tab, query):
    box = tab.locator("#quarto-search input:visible")
    box.fill(query)
    return tab.locator("a.search-result, .aa-Item a").first


def test_each_public_name_comes_first_for_itself(tab):
    visit(tab, "12_guides/15_limits.html")
    for name in go.__all__:
        expect(first_result(tab, name)).to_have_attribute("href", re.compile(rf"18_reference\.html.*#{name.lower()}$"))


@pytest.mark.parametrize(
    "query, page",
    [
        ("Frechet", "01_frechet"),
        ("Fréchet", "01_frechet"),
        ("Fréchet gradient", "01_frechet"),
        ("gradient frechet", "01_frechet"),
        ("slurm espresso", "07_quantum_codes"),
        ("Arrhenius", "18_reference.*#arrhenius-1"),
        ("Muller-Brown", "muller_brown|04_potentials"),
        ("gosde rate", "19_command_line"),
        ("--calculator", "19_command_line"),
    ],
)
def test_search_finds(tab, query, page):
    visit(tab, "index.html")
    expect(first_result(tab, query)).to_have_attribute("href", re.compile(page))


def test_the_first_level_is_short(tab):
    visit(tab, "index.html")
    shown = [text.strip() for text in tab.locator("#quarto-sidebar .sidebar-item-text:visible").all_inner_texts()]
    assert shown == ["Start here", "Overview", "Tutorial", "Guides", "Theory", "Studies", "Reference", "Internals"]


def test_a_sentence_wraps_beside_a_table_that_does_not(tab):
    visit(tab, "12_guides/05_surfaces.html")
    tab.set_viewport_size(PHONE)
    row, sentence = (tab.locator(".cell-output span", has_text=text).first for text in ("barrier / eV", "About"))
    assert sentence.bounding_box()["height"] > 1.5 * row.bounding_box()["height"]


@pytest.mark.parametrize("key", ["Enter", "Space"])
def test_the_keyboard_opens_a_section(tab, key):
    visit(tab, "index.html")
    sidebar = tab.locator("#quarto-sidebar")
    sidebar.get_by_role("link", name="Tutorial").focus()
    tab.keyboard.press("Tab")
    tab.keyboard.press(key)
    expect(sidebar.get_by_role("link", name="Limits", exact=True)).to_be_visible()


def test_a_result_on_the_same_page_closes_the_drawer(tab):
    tab.set_viewport_size(PHONE)
    tab.goto("12_guides/18_reference.html")
    if (button := tab.locator(".quarto-search-button:visible")).count():  # Quarto has no box in its drawer
        button.click()
    else:
        tab.locator(".quarto-btn-toggle").click()
        expect(tab.locator("#quarto-sidebar.show")).to_be_visible()
    tab.locator("#quarto-search input:visible, .aa-Input:visible").fill("read_paths")
    tab.locator("a.search-result, .aa-Item a").first.click()
    expect(tab.locator("#quarto-sidebar.show")).to_have_count(0)
    expect(tab.get_by_role("heading", name="read_paths")).to_be_in_viewport()
