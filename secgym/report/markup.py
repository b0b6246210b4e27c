"""HTML as a tree, in which a string is always text and never markup.

ElementTree does the escaping, so one page needs no template library.
"""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, tostring

from secgym.report import formatting

Content = Element | str | None


def tag(name: str, /, *contents: Content, **attributes: str) -> Element:
    """`tag("p.note", "Hello", aria_live="polite")`: classes follow dots, and None is left out."""
    kind, *classes = name.split(".")
    element = Element(kind, {key.replace("_", "-"): value for key, value in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    for content in contents:
        if isinstance(content, Element):
            element.append(content)
        elif content and len(element):
            element[-1].tail = (element[-1].tail or "") + content
        elif content:
            element.text = (element.text or "") + content
    return element


def table(rows: Sequence[Mapping[str, Content]], names: Sequence[str]) -> Element:
    head = tag("tr", *(tag("th", formatting.printable(name), scope="col") for name in names))
    body = (tag("tr", *(tag("td", row.get(name)) for name in names)) for row in rows)
    return tag("div.scroll", tag("table", tag("thead", head), tag("tbody", *body)), tabindex="0")


def document(root: Element) -> str:
    """Only the text of `script` and `style` is written unescaped, so no user's text may go there."""
    return f"<!doctype html>\n{tostring(root, encoding='unicode', method='html')}\n"
