"""The one glossary, and finding its terms in a text. Methods are defined by their own table."""

import html
import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

from ..solvers.methods import METHODS

_TAG = r"<math\b.*?</math>|<(?:a|dfn)\b.*?</(?:a|dfn)>|<[^>]*>|&#?\w+;"
_LETTER = r"A-Za-z0-9_'’\u0302ᵖᵢ‖/"


@cache
def definitions() -> dict[str, str]:
    """By spelling. A word also counts with a capital first letter, and a symbol only as it is."""
    entries = tomllib.loads(Path(__file__).with_name("glossary.toml").read_text(encoding="utf-8")).values()
    found = {spelling: entry["definition"] for entry in entries for spelling in entry["spellings"]}
    capitals = {word[0].upper() + word[1:]: text for word, text in found.items() if len(word) > 3 and word.isascii()}
    methods = {method.label: f"{method.label}: {method.title}." for method in METHODS.values()}
    return found | capitals | methods


@cache
def _pattern() -> re.Pattern[str]:
    spellings = "|".join(map(re.escape, sorted(definitions(), key=len, reverse=True)))
    return re.compile(rf"{_TAG}|(?<![{_LETTER}])(?P<term>{spellings})(?![{_LETTER}])", re.S)


@lru_cache(maxsize=2048)
def with_definitions(markup: str, known: frozenset[str] = frozenset()) -> str:
    """HTML in which the first use of each term carries its definition. The spellings in `known` are left alone."""
    seen = {definitions()[spelling] for spelling in known}

    def define(match: re.Match[str]) -> str:
        if not match["term"] or (definition := definitions()[match["term"]]) in seen:
            return match[0]
        seen.add(definition)
        return f'<dfn tabindex="0" aria-description="{html.escape(definition)}">{match[0]}</dfn>'

    return _pattern().sub(define, markup)
