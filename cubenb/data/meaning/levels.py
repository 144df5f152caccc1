"""The levels of a category or a yes/no column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from cubenb.data.meaning.cells import tidied

# The words for no and for yes. A column keeps to one row, so that F and N, or the states SI and NO, stay apart.
_ANSWERS = (
    ({"0", "no", "n", "false"}, {"1", "yes", "y", "true"}),
    ({"f"}, {"t"}),
    ({"non"}, {"oui"}),
    ({"no"}, {"sí", "si", "sì"}),
    ({"não", "nao"}, {"sim"}),
    ({"nein", "nee", "nej", "falsch"}, {"ja", "wahr"}),
    ({"faux"}, {"vrai"}),
    ({"falso"}, {"verdadero", "verdadeiro", "vero"}),
)
_NEGATION = re.compile(r"not?|non|none|never|cannot|without|out|\w+n't|sin|sans|pas|n[ãa]o|sem|nicht|kein\w*|ohne")
_NEGATING_PREFIX = re.compile(r"(?:un|non|in|im|ir|il|dis|des|dés|ab)(\w{3,})")
_WORD = re.compile(r"[^\W_]+(?:'t)?")
_LONGEST_ANSWER = 8  # words: in a longer text, a "not" may be about anything
VARIANTS_JOINED = "Spellings that differ only in case, spaces or a closing full stop count as one category in"
_DIGITS = re.compile(r"([0-9]{1,30})")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")


def level_key(text: str) -> str:
    """What spellings of one level share: they may differ in spaces, case, width and a closing full stop."""
    text = tidied(text)
    if not text.isascii():
        text = re.sub("[\uff01-\uff9f]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text).replace("’", "'")
    return (text[:-1] if text.endswith(".") and text[-2:-1].isalpha() else text).casefold()


def has_variants(texts: Sequence[str]) -> bool:
    """Whether any of these different texts are spellings of one level."""
    return len(set(map(level_key, texts))) < len(texts)


def yes_or_no(texts: Sequence[str]) -> list[int] | None:
    """0 or 1 for each text, if all of them are answers to a yes/no question."""
    keys = [level_key(text) for text in texts[:100]]
    if len(texts) > len(keys) or set(keys) in (set(), {"f"}, {"n"}, {"t"}):  # alone, F may be female and N north
        return None
    for no, yes in _ANSWERS:
        if set(keys) <= no | yes:
            return [int(key in yes) for key in keys]
    return None


def binary_levels(
    texts: Sequence[str], counts: Sequence[int], labels: Mapping[str, str]
) -> tuple[list[int], tuple[str, ...]] | None:
    """Each text's answer, and the names of no and yes. None unless the column is a yes or no.

    Codes 0 and 1 keep their values whatever their labels say; 1 'Yes' and 2 'No' follow their labels.
    """
    shown = _shown(texts[:101], labels)
    answers = yes_or_no(texts) or yes_or_no(shown)
    if answers is None:
        return None
    unseen = ("0", "1") if set(texts) <= {"0", "1"} else ("no", "yes")
    commonest = _commonest(answers, shown, counts)
    return answers, tuple(commonest.get(answer, labels.get(text, text)) for answer, text in enumerate(unseen))


def category_levels(
    texts: Sequence[str], counts: Sequence[int], labels: Mapping[str, str]
) -> tuple[list[int], tuple[str, ...]]:
    """Each text's level, and the levels' names.

    Levels are sorted by name, not by a code or a dtype's order, so that every format of one table agrees.
    """
    shown = _shown(texts, labels)
    keys = [level_key(text) for text in shown]
    place_of = {key: place for place, key in enumerate(in_order(set(keys)))}
    places = [place_of[key] for key in keys]
    commonest = _commonest(places, shown, counts)
    return places, tuple(commonest[place] for place in range(len(place_of)))


def in_order(keys: Collection[str]) -> list[str]:
    """Numbers by their size, and anything else by name."""
    if all(map(_PLAIN_NUMBER.fullmatch, keys)):
        return sorted(keys, key=lambda key: (float(key), key))
    return sorted(keys, key=_natural_order)


def negates(level: str, other: str) -> bool:
    """Whether `level` says that `other` does not hold: Unemployed and Employed, Did not vote and Voted."""
    words, others = (_WORD.findall(level_key(text)) for text in (level, other))
    if len(words) > _LONGEST_ANSWER or any(map(_NEGATION.fullmatch, others)):
        return False
    if any(map(_NEGATION.fullmatch, words)):
        stems = {word[:3] for word in words if not _NEGATION.fullmatch(word)}
        return not stems or not stems.isdisjoint(word[:3] for word in others)
    bare = [match[1] for word in words if word not in others and (match := _NEGATING_PREFIX.fullmatch(word))]
    return not set(bare).isdisjoint(set(others) - set(words))


def _shown(texts: Sequence[str], labels: Mapping[str, str]) -> list[str]:
    if not labels:
        return [tidied(text) for text in texts]
    shown = [tidied(labels.get(text, "")) or tidied(text) for text in texts]
    # Two villages may share a name, but not a code.
    uses = Counter(map(level_key, shown))
    return [f"{text} ({code})" if uses[level_key(text)] > 1 else text for text, code in zip(shown, texts, strict=True)]


def _commonest(places: Sequence[int], shown: Sequence[str], counts: Sequence[int]) -> dict[int, str]:
    uses: Counter[tuple[int, str]] = Counter()
    for place, text, count in zip(places, shown, counts, strict=True):
        uses[place, text] += count
    best: dict[int, tuple[int, str]] = {}
    for (place, text), count in uses.items():
        best[place] = min(best.get(place, (0, text)), (-count, text))
    return {place: text for place, (_, text) in best.items()}


def _natural_order(key: str) -> tuple[list[str | int], str]:
    """Puts 'village 2' before 'village 10'."""
    return [int(part) if place % 2 else part for place, part in enumerate(_DIGITS.split(key))], key
