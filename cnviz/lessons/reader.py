"""Lessons: small TOML files, each of which sets the controls and asks one question."""

import os
import re
import tomllib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ..models import RunModel, links

BUILT_IN = Path(__file__).parent / "course"
_REQUIRED, _OPTIONAL = ("title", "link", "question", "move", "notice"), ("then",)


@dataclass(frozen=True)
class Lesson:
    title: str
    link: str
    """The settings that it opens with."""
    question: str
    move: str
    notice: str
    then: str = ""
    """The settings after the move, for the button that makes it."""

    @property
    def openings(self) -> list[str]:
        """The link that each step opens with."""
        return [self.link]


@lru_cache(maxsize=256)
def _parse(path: Path, data: bytes) -> Lesson:
    try:
        text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        fields = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError:
        raise ValueError(f"lesson {path.name} is not in UTF-8: save it with that encoding") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f'lesson {path.name} is not valid TOML: {error}. Write each line as key = "text"') from None
    for key in [*_REQUIRED, *fields]:
        if key not in (*_REQUIRED, *_OPTIONAL):
            raise ValueError(f"lesson {path.name} has the key {key!r}: the keys are {', '.join(_REQUIRED + _OPTIONAL)}")
        if not isinstance(fields.get(key), str):
            raise ValueError(f'lesson {path.name} needs a line {key} = "…"')
    run = RunModel()
    for key in ("link", "then"):
        link = links.decode(fields.get(key, ""))
        if complaints := link.complaints + links.apply(link.values, run):
            raise ValueError(f"lesson {path.name}, in its {key}: {complaints[0]}")
    return Lesson(**fields)


def _read(folder: Path) -> dict[str, Lesson]:
    """By name, in the order of the file names. A leading number only sets that order."""
    paths = sorted(path for path in folder.glob("*.toml") if not path.name.startswith("."))
    if not paths:
        raise ValueError(f"lessons must be a folder of .toml files, and {folder} has none")
    found: dict[str, Lesson] = {}
    for path in paths:
        name = re.sub(r"^\d+[-_ ]+(?=.)", "", path.stem)
        if name in found:
            raise ValueError(f"two lessons in {folder} are called {name!r}: rename {path.name}")
        found[name] = _parse(path, path.read_bytes())
    return found


def load_lessons(folder: str | os.PathLike[str] | None = None) -> dict[str, Lesson]:
    """A teacher's lessons, then the built-in ones that they do not replace."""
    own = _read(Path(folder)) if folder else {}
    return own | {name: lesson for name, lesson in _read(BUILT_IN).items() if name not in own}
