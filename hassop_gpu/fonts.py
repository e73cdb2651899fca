"""Finding installed fonts for names in any script."""

from contextlib import suppress


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """Families for Matplotlib to fall back through, and the letters that none of them has."""
    from matplotlib import font_manager, ft2font, rcParams

    families = list(rcParams["font.family"])
    missing = {letter for letter in text if not " " <= letter <= "~"}
    usual = font_manager.findfont(font_manager.FontProperties()) if missing else None
    plain = [
        font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight in (400, "normal")
    ]
    # The Last Resort font has a placeholder for every letter.
    others = sorted({(font.name, font.fname) for font in plain if "last resort" not in font.name.lower()})
    for family, file in [(None, usual), *others]:
        if not missing:
            break
        with suppress(OSError, RuntimeError):
            font = ft2font.FT2Font(str(file))
            found = {letter for letter in missing if font.get_char_index(ord(letter))}
            families += [family] if found and family else []
            missing -= found
    return families, missing
