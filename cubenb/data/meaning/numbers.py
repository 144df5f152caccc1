"""Numbers as people write them: decimal commas, thousands separators, currency and percent signs."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cubenb.arrays import Floats
from cubenb.data.meaning.cells import STORED_NUMBER
from cubenb.errors import first_few

_CURRENCY_WORDS = (
    "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|PKR|BDT|NPR|LKR|IDR|PHP|VND|KES|UGX|TZS|RWF|ETB|NGN|GHS|ZAR|ZMW|MWK|XOF|XAF|"
    r"EGP|MAD|BRL|MXN|COP|PEN|CLP|ARS|SEK|NOK|DKK|PLN|F?CFA|Rs\.?|Rp\.?|[KUT][Ss]hs?\.?|Tk\.?|kr\.?|zł|Kč"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$¢-¥\u09f3\u0e3f\u20a0-\u20c0]|{_CURRENCY_WORDS})"
_SPELLED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+(])?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf" ?(?P<after>%|{_CURRENCY})?(?P<close>\)|-)?"
)
_INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_STORED = re.compile(rf"{STORED_NUMBER}(-?(?:[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?|(?i:inf|infinity)))")
_NOT_PLAIN = re.compile(rf"[^-+.0-9eE\0{STORED_NUMBER}]")
_PROVES_POINT = re.compile(r"\.(?![0-9]{3}(?:[eE][-+]?[0-9]+)?\0)|\0[-+]?(?:0?|[0-9]{4,})\.")
_SAME_MARKS = str.maketrans("−–’\u066b\u066c\u066a", "--'.,%")


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # In threes, or the Indian way: 12,34,567.
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?P<mark>[{thousands}' ])(?:(?:[0-9]{{3}}(?P=mark))*|(?:[0-9]{{2}}(?P=mark))+)[0-9]{{3}}"
    )
    return re.compile(rf"(?P<whole>[0-9]*|{grouped})(?:[{decimal}](?P<fraction>[0-9]*))?")


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")


class _Spelling(NamedTuple):
    with_point: float | None  # the value if the decimal mark is a point
    with_comma: float | None
    unit: str


@dataclass(frozen=True)
class Numbers:
    """The reading of a column's different texts."""

    values: Floats  # NaN for a word
    decimal: str  # the mark that the texts themselves prove, or ""
    doubtful: tuple[str, ...]  # texts such as 1,234 that would be another number with the other mark
    unit: str
    problem: str  # why the values cannot be trusted, to follow the column's name


def read_numbers(texts: Sequence[str], decimal: str | None = None) -> Numbers:
    """Read texts that are not gaps. `decimal` settles a column whose own cells fit either mark."""
    if (plain := plain_numbers(texts)) is not None:
        return Numbers(
            plain, "." if any("." in text and text[0] != STORED_NUMBER for text in texts) else "", (), "", ""
        )
    spellings = [_spelling(text) for text in texts]
    found = [(text, spelling) for text, spelling in zip(texts, spellings, strict=True) if spelling]
    points = [text for text, spelling in found if spelling.with_comma is None]
    commas = [text for text, spelling in found if spelling.with_point is None]
    proven = "." if points else "," if commas else ""
    doubtful = () if proven else tuple(text for text, spelling in found if spelling.with_point != spelling.with_comma)
    units = {spelling.unit for _, spelling in found if spelling.unit or spelling.with_point != 0}
    problem = ""
    if points and commas:
        problem = (
            f"mixes decimal points ({first_few(sorted(points), 3)}) with decimal commas "
            f"({first_few(sorted(commas), 3)}). Write them one way in the file."
        )
    elif len(units - {""}) > 1 or units >= {"%", ""}:
        examples = {spelling.unit: text for text, spelling in sorted(found, key=lambda pair: pair[0])}
        shown = first_few(text.lstrip(STORED_NUMBER) for text in examples.values())
        problem = f"mixes units ({shown}). Write them in one unit in the file."
    elif decimal is None and any("," in text for text in doubtful):
        problem = unclear_decimal(doubtful)
    side = 1 if (proven or decimal) == "," else 0
    values = np.array([None if spelling is None else spelling[side] for spelling in spellings], dtype=np.float64)
    if points and commas:
        values[[spelling is not None for spelling in spellings]] = 0.0  # still numbers, not words
    return Numbers(values, "" if problem else proven, doubtful, max(units, default=""), problem)


def plain_numbers(texts: Sequence[str]) -> Floats | None:
    """The values, with NaN for '', if all are written as software writes them and none is in doubt."""
    column = "\0" + "\0".join(texts) + "\0"
    if _NOT_PLAIN.search(column):
        return None
    if STORED_NUMBER in column:
        column = re.sub(rf"{STORED_NUMBER}[^\0]*", "", column)
        texts = [text.lstrip(STORED_NUMBER) for text in texts]
    if "." in column and not _PROVES_POINT.search(column):
        return None
    try:
        return np.fromiter(map(float, [text or "nan" for text in texts]), dtype=np.float64, count=len(texts))
    except ValueError:
        return None


def points_suggest_thousands(texts: Sequence[str], doubtful: Sequence[str]) -> bool:
    """Whether numbers such as 1.790 stand beside bare ones such as 304 that a writer of decimals would not leave."""
    bare = [int(text) for text in texts if re.fullmatch(r"[1-9][0-9]{0,2}", text)]
    pointed = [text for text in doubtful if re.fullmatch(r"[0-9]+\.[0-9]{3}", text)]
    if len(bare) < 2 or not pointed:  # one may be a code, such as 999
        return False
    return any(text.endswith("0") for text in pointed) or min(bare) > max(map(float, pointed))


def unclear_decimal(doubtful: Sequence[str]) -> str:
    """What to say, after a column's name, of numbers that fit either decimal mark."""
    return (
        f"holds {first_few(sorted(doubtful), 3)}, where the mark could separate thousands or decimals. "
        'Read the table with decimal="." if one and a half is written 1.5, or decimal="," if it is written 1,5.'
    )


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return _spelling(text) is not None


def _spelling(text: str) -> _Spelling | None:
    if stored := _STORED.fullmatch(text):
        return _Spelling(float(stored[1]), float(stored[1]), "")
    if len(text) > 400:
        return None
    if not text.isascii():
        text = "".join(_plain_character(character) for character in text.translate(_SAME_MARKS))
    match = _SPELLED.fullmatch(text)
    if match is None:
        infinity = -np.inf if text.startswith("-") else np.inf
        return _Spelling(infinity, infinity, "") if _INFINITY.fullmatch(text) else None
    # An accountant's (12), and the 12- of some ledgers, are negative.
    signs = "".join(match[part] or "" for part in ("open", "sign", "inner", "close"))
    if signs not in ("", "+", "-", "()") or (match["before"] and match["after"]):
        return None
    unit = match["before"] or match["after"] or ""
    # Shifting the exponent, not dividing, makes 12.3% the very float that 0.123 is.
    exponent = int(match["exponent"] or 0) - 2 * (unit == "%")
    sign = "-" if signs in ("-", "()") else ""
    with_point, with_comma = (_value(sign, match["digits"], exponent, marks) for marks in (_WITH_POINT, _WITH_COMMA))
    return None if with_point is None and with_comma is None else _Spelling(with_point, with_comma, unit.rstrip("."))


def _value(sign: str, digits: str, exponent: int, marks: re.Pattern[str]) -> float | None:
    match = marks.fullmatch(digits)
    if match is None:
        return None
    whole = match["whole"].replace(match["mark"], "") if match["mark"] else match["whole"]
    return float(f"{sign}0{whole}.{match['fraction'] or ''}e{exponent}")


def _plain_character(character: str) -> str:
    if character.isdecimal():
        return str(unicodedata.decimal(character))
    return (
        " " if character.isspace() else unicodedata.normalize("NFKC", character) if character > "\uff00" else character
    )
