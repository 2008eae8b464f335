"""Read the pages that either builder wrote, to check them and to index them for the search box."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag

Pages = dict[Path, BeautifulSoup]


def pages_in(site: Path) -> Pages:
    files = sorted(site.resolve().rglob("*.html"))
    return {file: BeautifulSoup(file.read_text(encoding="utf-8"), "html.parser") for file in files}


def address_of(file: Path, site: Path) -> str:
    return file.relative_to(site.resolve()).as_posix()


def broken_links(site: Path, pages: Pages) -> Iterator[str]:
    anchors = {file: {tag["id"] for tag in page.find_all(id=True)} for file, page in pages.items()}
    for file, page in pages.items():
        for address in {str(tag.get("href") or tag.get("src") or "") for tag in page(["a", "img", "link", "script"])}:
            link = urlsplit(address)
            if link.scheme or link.netloc:
                continue
            folder = site if link.path.startswith("/") else file.parent
            target = (folder / unquote(link.path).lstrip("/")).resolve() if link.path else file
            if not target.exists() or (link.fragment and unquote(link.fragment) not in anchors.get(target, ())):
                yield f"{address_of(file, site)}: the link to {address} is broken."


def images_without_alt(site: Path, pages: Pages) -> Iterator[str]:
    for file, page in pages.items():
        for number, image in enumerate(page.select("main img"), 1):
            if not image.get("alt"):
                yield f'{address_of(file, site)}: image {number} has no alt text. Give its cell #| fig-alt: "...".'


def contents_of(part: Tag) -> Iterator[str | Tag]:
    """The text of `part` in reading order, without the TeX of its formulas. A heading comes as its tag."""
    for child in part.children:
        if not isinstance(child, Tag):
            yield child.get_text()
        elif child.name in ("h2", "h3", "h4"):
            yield child
        elif "math" in child.get_attribute_list("class"):
            yield "…"
        elif child.name not in ("nav", "script", "style", "summary", "h1"):
            yield from contents_of(child)
            yield "" if child.name in ("a", "span", "code", "em", "strong") else " "


def sections_of(page: BeautifulSoup) -> Iterator[tuple[str, str, str]]:
    """The anchor, the heading and the text of each section, after those of the page's opening."""
    anchor = heading = text = ""
    for item in contents_of(page.select("main")[0]):
        if isinstance(item, str):
            text += item
        else:
            yield anchor, heading, text
            holder = item if item.has_attr("id") else item.find_parent(id=True) or item
            anchor = f"#{holder['id']}"
            heading = item.get_text().strip()
            text = ""
    yield anchor, heading, text


def search_index(site: Path, pages: Pages) -> list[dict[str, str]]:
    """An entry for each page and each section. Quarto's own index has none for a subsection, such as a public name."""
    entries = []
    for file, page in pages.items():
        title = page.select("main h1")[0].get_text().strip()
        for anchor, heading, text in sections_of(page):
            href = address_of(file, site) + anchor
            entries.append(
                {"objectID": href, "href": href, "title": title, "section": heading, "text": " ".join(text.split())}
            )
    return entries
