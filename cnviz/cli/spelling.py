"""Output that a narrow encoding can hold, as when it is redirected on Windows: λ becomes lambda, and ≤ becomes <=."""

import codecs
import io
import sys
import unicodedata

# fmt: off
_SIGNS = {
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-",
    "→": "->", "←": "<-", "‖": "||", "√": "sqrt", "∞": "inf", "‘": "'", "’": "'", "“": '"', "”": '"', "⁻": "-",
}
# fmt: on


def _spell(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.partition(" WITH ")[0].split()[-1].lower().replace("lamda", "lambda")
        return letter.title() if character.isupper() else letter
    plain = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


def spell_out_what_cannot_be_written() -> None:
    codecs.register_error("cnviz-spell", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cnviz-spell")
