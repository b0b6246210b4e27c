"""The words that people put above a column of items, and which column each stands for."""

import re
from typing import NamedTuple

HEADINGS = ("name", "value", "weight", "size", "cost", "covers", "part")

_OWN = re.compile(r"(name|covers|part)|(value|weight|size|cost)(?:_?([0-9]{1,18}))?")
_SYNONYMS = {
    "name": "name item product article object label title candidate project sku artikel produkt produit nom nombre",
    "value": "value val v p profit price benefit utility utilities reward revenue gain payoff worth score "
    "wert preis gewinn nutzen valeur prix valor precio valore",
    "weight": "weight wt w size cost mass masses volume gewicht poids peso",
    "covers": "cover",
    "part": "part",
}
_KINDS = {word + ending: kind for kind, words in _SYNONYMS.items() for word in words.split() for ending in ("", "s")}
_DRESSED = re.compile(
    r"(?:(?:item|product|unit)_?(?=[a-z]{4}))?(?P<word>[a-z]+)(?:_?(?P<number>[0-9]{1,18}))?"
    r"(?:_(?:in_)?(?:kg|g|grams|lbs?|oz|usd|eur|gbp|dollars|euros|[$€£¥]))?:?"
)
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")


class Meaning(NamedTuple):
    kind: str
    """name, value, weight, covers or part."""
    number: int | None
    """Of the dimension or agent."""
    word: str
    own: bool
    """Whether it is spelt as in HEADINGS, and so goes before a synonym."""


def heading(cell: str) -> str:
    """'Weight 1 (kg)' as 'weight_1'."""
    return "_".join(re.split(r"[\s_-]+", _UNIT.sub("", cell.strip()).strip("# \t").lower()))


def meaning(title: str) -> Meaning | None:
    """What a column holds, given its `heading`."""
    if own := _OWN.fullmatch(title):
        word = own[1] or own[2]
        return Meaning(word if word in _SYNONYMS else "weight", int(own[3]) if own[3] else None, word, True)
    if not (match := _DRESSED.fullmatch(title)) or not (kind := _KINDS.get(match["word"])):
        return None
    if match["number"] and (kind not in ("value", "weight") or len(match["word"]) == 1):  # 'p1' is as likely a name
        return None
    return Meaning(kind, int(match["number"]) if match["number"] else None, match["word"], False)
