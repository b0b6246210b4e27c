"""Numbers as people write them: with a decimal point or a decimal comma, and perhaps with grouped thousands.

A number may carry a currency or a unit, which is dropped. `locale` and Babel need to be told the locale, which a file
does not state, so the decimal mark is inferred here from all of its numbers.
"""

import re
import reprlib
import warnings
from collections.abc import Mapping

from secgym.errors import BadInput

_GAPS = " '\u00a0\u2009\u202f\u2019"
_SIGN = r"[A-Z]{0,3}[$¢£¤¥฿\u20a0-\u20c0\uff04\uffe5\uffe1]"
_CODE = "USD|EUR|GBP|JPY|CNY|RMB|INR|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|RUB|TRY|SGD|HKD"
_CURRENCY = rf"{_SIGN}|{_CODE}|(?:kr|Kr|Fr|Rs|Rp|zł|Kč|Ft)\.?|円|元"
_MEASURES = ("kg", "g", "lb", "lbs", "oz")
_WITH_UNIT = re.compile(rf"(-?)({_CURRENCY})\s*(.+)|(.*[0-9.,\u2013-])\s*({_CURRENCY}|{'|'.join(_MEASURES)})")
_POINT_CURRENCIES = {"$", "US$", "£", "¥", "₹", "USD", "GBP"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if group == "," else ""  # India's 12,50,000
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_GAPS}][0-9]{{3}})+{lakhs})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", f",{_GAPS}"), ",": str.maketrans(",", ".", f".{_GAPS}")}


def split_unit(text: str) -> tuple[str, str]:
    """'$1,250' as '1,250' and '$'."""
    if not (match := _WITH_UNIT.fullmatch(text)):
        return text, ""
    numeral = match[4] or match[1] + match[3]
    return re.sub(r"(?<=[0-9][.,])[\u2013-]+$", "", numeral), match[2] or match[5]  # '12,-' is a round sum


def is_number(text: str) -> bool:
    numeral = split_unit(text)[0]
    return any(pattern.fullmatch(numeral) for pattern in _PATTERNS.values())


def read_numerals(places: Mapping[str, str], mark: str | None, usual: str) -> dict[str, float]:
    """The value of each numeral in a file, given where it first occurs. One decimal mark must serve them all.

    Unless `mark` gives it, the numerals decide. If they are all like 1,234 the mark that is `usual` in this kind of
    file is believed, and the other is refused as ambiguous.
    """
    bare = {text: split_unit(text)[0] for text in places}
    readable = {each: {text for text in places if pattern.fullmatch(bare[text])} for each, pattern in _PATTERNS.items()}
    for text, place in places.items():
        if text not in readable["."] and text not in readable[","]:
            cause = f"{reprlib.repr(text)} is not a number" if text else "empty. Write 0 if there is none"
            raise BadInput(f"{place}: {cause}")
    telling = next((text for text in places if (text in readable["."]) != (text in readable[","])), None)
    if mark:
        reason = "the setting decimal"
    elif telling:
        mark, reason = "." if telling in readable["."] else ",", f"{reprlib.repr(telling)} ({places[telling]})"
    else:
        mark, reason = _presumed_mark(places, usual), "the kind of file"
    for text, place in places.items():
        if text not in readable[mark]:
            raise BadInput(f"{place}: {reprlib.repr(text)} does not go with the decimal mark '{mark}' of {reason}")
    return {text: float(bare[text].translate(_TO_PLAIN[mark])) for text in places}


def _presumed_mark(places: Mapping[str, str], usual: str) -> str:
    for amount, place in places.items():
        numeral, unit = split_unit(amount)
        if unit and unit not in _MEASURES and (found := re.search("[.,]", numeral)):
            if unit not in _POINT_CURRENCIES:  # money seldom has three decimals, whatever the kind of file
                raise _ambiguous(place, amount, found[0])
            warnings.warn(
                f"{place}: {reprlib.repr(amount)} is read as {numeral.replace(',', '')}. If not, --set decimal=,",
                stacklevel=2,
            )
            return "."
    other = "," if usual == "." else "."
    if text := next((text for text in places if other in text), None):
        raise _ambiguous(places[text], text, other)
    if text := next((text for text in places if "," in text), None):
        warnings.warn(
            f"{places[text]}: {reprlib.repr(text)} is read with a decimal comma. For thousands, --set decimal=.",
            stacklevel=2,
        )
    return usual


def _ambiguous(place: str, text: str, mark: str) -> BadInput:
    return BadInput(
        f"{place}: in {reprlib.repr(text)} the '{mark}' may mark decimals or thousands. "
        "Give the decimal mark with --set decimal=. or --set decimal=,"
    )
