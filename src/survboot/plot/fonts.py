"""Fonts for labels in scripts that Matplotlib's chosen font lacks, such as Japanese."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

from survboot._extras import optional

_CODE_POINT = re.compile(r"<U\+([0-9A-F]{4,6})>")
# These draw a box for every character, or other shapes than the characters' own.
_FALSE_FONTS = re.compile(r"\.|Last ?Resort|Adobe Blank|cm[a-z]+10|STIXNonUnicode")
_REGULAR_WEIGHT = 400


def _manager() -> Any:
    return optional("matplotlib.font_manager", "plot")


@lru_cache(maxsize=16)
def _characters(path: str) -> frozenset[int]:
    try:
        font = _manager().get_font(path)
    except (OSError, RuntimeError):  # the file is gone or damaged
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())


def _characters_of(family: str) -> frozenset[int]:
    wanted = _manager().FontProperties(family=[family])
    try:
        return _characters(_manager().findfont(wanted, fallback_to_default=False))
    except ValueError:
        return frozenset()


@lru_cache(maxsize=1)
def _installed() -> list[Any]:
    """Upright fonts of regular weight, with any installed since Matplotlib made its list."""
    manager = _manager().fontManager
    for path in sorted(set(_manager().findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    fonts = [
        font
        for font in manager.ttflist
        if (font.style, font.weight) == ("normal", _REGULAR_WEIGHT)
        and not _FALSE_FONTS.match(font.name)
    ]
    return sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name))


@lru_cache(maxsize=1024)
def _search(codes: frozenset[int]) -> tuple[tuple[str, ...], frozenset[int]]:
    """Families that have these characters, one for all if possible, and those that none has."""
    offers = {}
    for font in _installed():
        if codes & _characters(font.fname):
            offers[font.name] = codes & _characters_of(font.name)
            if offers[font.name] == codes:
                break
    chosen = []
    for name in sorted(offers, key=lambda name: -len(offers[name])):
        if codes & offers[name]:
            chosen.append(name)
            codes -= offers[name]
    return tuple(chosen), codes


def _fallbacks(text: str, own: list[str]) -> tuple[tuple[str, ...], frozenset[int]]:
    codes = frozenset(ord(character) for character in text if not character.isascii())
    for family in own if codes else ():
        codes -= _characters_of(family)
    return _search(codes) if codes else ((), codes)


def families(text: str, own: list[str] | None = None) -> list[str]:
    """The chosen font families, and then any others that the text needs."""
    own = own or _manager().FontProperties().get_family()
    return [*own, *_fallbacks(text, own)[0]]


def drawable(text: str) -> str:
    """Characters that no font has become their code points, so that labels still differ."""
    _, lacking = _fallbacks(text, _manager().FontProperties().get_family())
    return text.translate({code: f"<U+{code:04X}>" for code in lacking})


def apply_fonts(artist: Any) -> str | None:
    """Give each text the fonts that it needs. Returns a note if any had to show code points."""
    lacking = []
    for text in artist.findobj(optional("matplotlib.text", "plot").Text):
        if not (written := text.get_text()).isascii():
            text.set_fontfamily(families(written, text.get_fontfamily()))
        lacking += _CODE_POINT.findall(written)
    if not lacking:
        return None
    return (
        "no installed font has some characters of the labels, so the figure shows their code "
        f"points, such as <U+{lacking[0]}>; install a font for their script, such as a Noto font"
    )
