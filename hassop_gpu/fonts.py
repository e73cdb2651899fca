"""Finding installed fonts for names in any script."""

from contextlib import suppress


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """Return the font families that Matplotlib should try in turn for a text, and the letters that none of them has."""
    from matplotlib import font_manager, rcParams

    families = list(rcParams["font.family"])
    missing = {letter for letter in text if not " " <= letter <= "~"}
    if missing:
        missing -= _letters_in(font_manager.findfont(font_manager.FontProperties()), missing)
    regular_fonts = {
        (font.name, font.fname)
        for font in font_manager.fontManager.ttflist
        # The Last Resort font is left out, since it has a placeholder for every letter.
        if font.style == "normal" and font.weight in (400, "normal") and "last resort" not in font.name.lower()
    }
    for family, file in sorted(regular_fonts):
        if not missing:
            break
        found = _letters_in(file, missing)
        if found:
            families.append(family)
            missing -= found
    return families, missing


def _letters_in(file: str, letters: set[str]) -> set[str]:
    """Return those of some letters that a font file has. A file that cannot be read has none."""
    from matplotlib import ft2font

    with suppress(OSError, RuntimeError):
        font = ft2font.FT2Font(str(file))
        return {letter for letter in letters if font.get_char_index(ord(letter))}
    return set()
