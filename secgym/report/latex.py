"""Any text in a form that LaTeX sets with no package."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_MATH = {"±": "pm", "\N{MULTIPLICATION SIGN}": "times", "·": "cdot", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx"}
_MATH |= {"∞": "infty", "√": "surd", "→": "to", "∈": "in", "µ": "mu"}
for _name in _GREEK.split():
    _spelling = _name.upper().replace("LAMBDA", "LAMDA")  # as Unicode has it
    _MATH[unicodedata.lookup(f"GREEK {'CAPITAL' if _name.istitle() else 'SMALL'} LETTER {_spelling}")] = _name

_COMMANDS = {"\\": "textbackslash", "^": "textasciicircum", "~": "textasciitilde", "|": "textbar"}
_COMMANDS |= {"<": "textless", ">": "textgreater", "\N{EN DASH}": "textendash", "\N{EM DASH}": "textemdash"}
_COMMANDS |= {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_SPELLINGS = (
    {char: f"\\{char}" for char in "#$%&_{}"}
    | {char: f"\\{name}{{}}" for char, name in _COMMANDS.items()}
    | {char: f"$\\{name}$" for char, name in _MATH.items()}
    | {'"': r"\texttt{\char34}", "`": "{}`", "\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{MINUS SIGN}": "$-$"}
)
_KNOWN = "¡¢£¥§©®°¹²³¶¼½¾¿÷€…†‡•‰™“”\N{LEFT SINGLE QUOTATION MARK}\N{LATIN SMALL LETTER DOTLESS I}"
# The combining accents that LaTeX's default fonts have, and their commands.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def escaped(text: str) -> str:
    """A character that those fonts lack is written as its code point, so that different names stay different."""
    spelt = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub("-(?=-)", "-{}", spelt)  # or two hyphens would make a dash


def _character(char: str) -> str:
    if char in _SPELLINGS or char in _KNOWN or " " <= char <= "~":
        return _SPELLINGS.get(char, char)
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"[U+{ord(char):04X}]"
