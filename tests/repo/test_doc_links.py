"""The links in README.md and docs/. The package ships only those files, so none may lead out."""
import collections
import re
from urllib.parse import unquote, urlsplit

import pytest

from helpers.paths import REPO

README, DOCS = REPO / "README.md", REPO / "docs"
INDEX = DOCS / "README.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]

CODE_BLOCK = re.compile(r"^ *(`{3,}).*?^ *\1$", re.MULTILINE | re.DOTALL)
CODE_SPAN = re.compile(r"(`+)[^`].*?\1", re.DOTALL)
HEADING = re.compile(r"^#{1,6} +(.*?) *$", re.MULTILINE)
INLINE_LINK = re.compile(r"\]\(\s*<?([^\s>)]*)[^)]*\)")
LINK_DEFINITION = re.compile(r"^ *\[[^]]+\]: +<?([^\s>]+)", re.MULTILINE)


def anchors(markdown):
    """The anchors that GitHub gives the headings. A repeated one ends in -1, -2 and so on."""
    counts = collections.Counter(
        re.sub(r"[^\w -]", "", INLINE_LINK.sub("", heading).lower()).replace(" ", "-")
        for heading in HEADING.findall(CODE_BLOCK.sub("", markdown)))
    return {f"{name}-{number}" if number else name
            for name, count in counts.items() for number in range(count)}


def relative_links(markdown):
    prose = CODE_SPAN.sub("", CODE_BLOCK.sub("", markdown))
    links = INLINE_LINK.findall(prose) + LINK_DEFINITION.findall(prose)
    return [link for link in links if not urlsplit(link).scheme]


def target_of(page, link):
    path = unquote(urlsplit(link).path)
    return (page.parent / path).resolve() if path else page


def fault_of(page, link):
    target, anchor = target_of(page, link), unquote(urlsplit(link).fragment)
    if target != README and not target.is_relative_to(DOCS):
        return "it leads out of README.md and docs/"
    if not target.exists():
        return "there is no such file"
    if anchor and not (target in PAGES and anchor in anchors(target.read_text("utf-8"))):
        return "there is no such heading"
    return None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPO)))
def test_every_link_resolves_inside_the_manual(page):
    faults = [f"{link}: {fault}" for link in relative_links(page.read_text("utf-8"))
              if (fault := fault_of(page, link))]
    assert not faults, "\n".join(faults)


def test_the_index_links_to_every_page():
    linked = {target_of(INDEX, link) for link in relative_links(INDEX.read_text("utf-8"))}
    missing = [str(page.relative_to(DOCS)) for page in PAGES
               if page not in {README, INDEX, *linked}]
    assert not missing, "docs/README.md has no link to " + ", ".join(missing)


def test_links_and_headings_are_found_outside_code_only():
    markdown = ("# The `serve` [command](a.md), v1.0\n## Steps\n## Steps\n"
                '[`b`](b.md#c "title") `[d](d.md)` [e](https://e.example/) [f\ng](#steps)\n'
                "```sh\n# Comment\n[h](h.md)\n```\n[i]: i.md\n")
    assert anchors(markdown) == {"the-serve-command-v10", "steps", "steps-1"}
    assert relative_links(markdown) == ["a.md", "b.md#c", "#steps", "i.md"]


@pytest.mark.parametrize("link, fault", [
    ("../configure.ac", "it leads out of README.md and docs/"),
    ("/etc", "it leads out of README.md and docs/"),
    ("no-such-page.md", "there is no such file"),
    ("../README.md#no-such-heading", "there is no such heading"),
    ("#no-such-heading", "there is no such heading"),
])
def test_a_bad_link_is_found(link, fault):
    assert fault_of(INDEX, link) == fault
