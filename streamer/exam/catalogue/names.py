"""Reducing a typed name to the words that tell one test from another."""

import re
import unicodedata

SIDES = "l r lt rt left right sin dex dx sinister dexter links rechts linker rechter gauche droit "
SIDES += "izquierdo derecho izq der izdo dcho lewy prawy sinistro destro"
IGNORED = {*SIDES.split(), "m", "muscle", "musculus", "musculo", "muskel", "miesien", "side"}
IGNORED.add("nerve")
SPELLINGS = {
    "deltoid": "deltoideus deltoides deltoide deltamuskel naramienny",
    "biceps": "bizeps bicep bicipite",
    "triceps": "trizeps tricep tricipite",
    "brachii": "brachial brachiale braquial brach",
    "fibular": "peroneal",
    "fibularis": "peroneus peronaeus",
    "gastrocnemius": "gastroc",
    "interosseous": "interosseus",
    "paraspinal": "paraspinals",
}
_USUAL = {other: usual for usual, others in SPELLINGS.items() for other in others.split()}


def plain(name: str) -> str:
    """Without case, accents, side or punctuation, and in the usual English spelling."""
    return " ".join(_USUAL.get(word, word) for word in _words(name) if word not in IGNORED)


def key_of(name: str) -> str:
    """The same for `F-wave`, `F wave` and `Fwave`."""
    return plain(name).replace(" ", "")


def has_side(name: str) -> bool:
    return not set(SIDES.split()).isdisjoint(_words(name))


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", bare)
