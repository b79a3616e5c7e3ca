"""Telling whether two names mean the same muscle."""

import re
import unicodedata

SIDES = "l r lt rt left right sin dex dx sinister dexter links rechts linker rechter gauche droit "
SIDES += "izquierdo derecho izq der izdo dcho lewy prawy sinistro destro"
IGNORED = {*SIDES.split(), "m", "muscle", "musculus", "musculo", "muskel", "miesien", "side"}
SPELLINGS = {
    "deltoid": r"(deltoid(eus|es|e)?|deltamuskel|naramienny)"
    r"( (anterior|middle|medial|lateral|posterior|medius))?"
    r"|(anterior|middle|medial|lateral|posterior) deltoid",
    "biceps": r"(biceps|bizeps|bicep|bicipite)( (brachii|brachial|brachiale|braquial|brach))?"
    r"|dwugłowy ramienia",
}


def muscle_key(name: str) -> str:
    """Without case, accents, side or punctuation, and in the usual English spelling."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    key = " ".join(word for word in re.findall(r"[^\W_]+", plain) if word not in IGNORED)
    return next((usual for usual, others in SPELLINGS.items() if re.fullmatch(others, key)), key)
