"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from cubenb.data.reading import Reading
from cubenb.errors import first_few

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Another code page, read as Windows Western, seldom keeps to the letters of one Western language.
_WESTERN_ALPHABETS = ("àâçéèêëîïôùûüœ", "áéíóúñü¿¡ºª", "áàâãçéêíóôõúºª", "äöüßé", "àèéìòù", "åäöé", "åæøé")
_WESTERN_SIGNS = set("€£°²µ§«»“”‘’–—…\xa0")
_FOREIGN_WORD = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f]){0,20}")
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[a-z][À-Þ]|[A-Za-z][€£§«“…][A-Za-z]|£[a-z]")


def blocks_of(path: Path) -> Iterator[bytes]:
    """The file, a megabyte at a time."""
    with path.open("rb") as file:
        while block := file.read(2**20):
            yield block


def choose_encoding(path: Path, reading: Reading) -> str:
    """An encoding in which the whole file decodes."""
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), "")
    known = marked or reading.options.get("encoding") or _unmarked_utf16(start)
    encoding = str(known or "utf-8")
    line = _first_bad_line(path, encoding)
    if line and known:
        raise reading.refusal(
            f"is not valid {encoding} near line {line:,}. Save it again as 'CSV UTF-8'"
            + ("." if marked else ", or name another encoding.")
        )
    if line:
        return _western(path, line, reading)
    if known:
        reading.decide(f"The text was read as {encoding.removesuffix('-sig').upper()}.")
    return encoding


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= max(len(start) // 10, 4 * min(even, odd)):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _first_bad_line(path: Path, encoding: str) -> int:
    if encoding == "utf-8" and all(block.isascii() for block in blocks_of(path)):
        return 0
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in blocks_of(path):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return line
    return 0


def _western(path: Path, line: int, reading: Reading) -> str:
    words: dict[str, None] = {}
    for block in blocks_of(path):
        if b"\0" in block:
            raise reading.refusal("is not a text file. Save it as CSV, Excel, Stata, SPSS, SAS, R or Parquet.")
        if not block.isascii() and len(words) < 10_000:
            words.update(dict.fromkeys(_FOREIGN_WORD.findall(block.decode("cp1252", errors="replace"))))
    if 2 * sum(map(_is_utf8, words)) >= max(len(words), 1):
        raise reading.refusal(
            f"is in UTF-8, except for a byte in line {line:,} that is not. Retype that cell, or save the file again "
            "as 'CSV UTF-8'."
        )
    letters = {letter.lower() for word in words for letter in word if not letter.isascii()} - _WESTERN_SIGNS
    fits = any(letters <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)
    if not fits or any(map(_NOT_WESTERN.search, words)) or _first_bad_line(path, "cp1252"):
        raise reading.refusal(
            f"is not in UTF-8 (see line {line:,}), and does not say which code page it uses. If {first_few(words, 3)} "
            'looks right, read it with encoding="cp1252". If not, try "cp1250" (Central European), "cp1251" '
            '(Cyrillic), "cp1254" (Turkish), "cp1256" (Arabic), "mac-roman" or "gb18030" (Chinese), '
            "or save it again as 'CSV UTF-8'."
        )
    reading.guess(
        f"The file is not in UTF-8, and was read as Windows Western (cp1252), which gives {first_few(words, 2)}. "
        "If that is misspelled, name the code page with the option encoding."
    )
    return "cp1252"


def _is_utf8(word: str) -> bool:
    return (
        "\ufffd" not in word.encode("cp1252", errors="replace").decode("utf-8", errors="replace")
        and "\ufffd" not in word
    )
