"""Units of voltage and time, as headers spell them."""

import re
import unicodedata

_VOLTS = {"n": ("nano", 1e-3), "u": ("micro", 1.0), "m": ("milli", 1e3), "": ("", 1e6)}
_SECONDS = {"n": ("nano", 1e-9), "u": ("micro", 1e-6), "m": ("milli", 1e-3), "": ("", 1.0)}
UV_PER_UNIT = {
    spelling: factor
    for letter, (word, factor) in _VOLTS.items()
    for spelling in (
        f"{letter}v",
        f"{letter}volt",
        f"{letter}volts",
        f"{word}v",
        f"{word}volt",
        f"{word}volts",
    )
}
S_PER_UNIT = {
    spelling: factor
    for letter, (word, factor) in _SECONDS.items()
    for spelling in (
        *(letter + end for end in ("s", "sec", "secs")),
        *(word + end for end in ("s", "sec", "secs", "second", "seconds")),
    )
}
# Greek mu; then the micro sign of UTF-8, DOS, Shift JIS and GBK, each read as Windows-1252.
MICRO = re.compile("^(\u03bc|â\u03bc|î1\u20444|æ|ƒê|¦ì)")
BRACKETED = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}]", re.DOTALL)
LAST_WORD = re.compile(r"(.*)[\s_/,.:-]([^\s_/,.:-]+)", re.DOTALL)
MAX_LABEL_CHARS = 200


def uv_per_unit(unit: str) -> float | None:
    return UV_PER_UNIT.get(_plain(unit))


def s_per_unit(unit: str) -> float | None:
    return S_PER_UNIT.get(_plain(unit))


def is_unit(text: str) -> bool:
    return bool(uv_per_unit(text) or s_per_unit(text))


def split_unit(label: str) -> tuple[str, str]:
    """The name and unit in `EMG (mV)`, `time_s`, `t/ms` or `µV`. The unit may be empty."""
    label = label.strip()[:MAX_LABEL_CHARS]
    if is_unit(label):
        return label, label
    if match := BRACKETED.fullmatch(label):
        if is_unit(match[2]):
            return match[1].strip(" _"), match[2].strip()
        # A remark, as in "EMG_uV (biceps)". One with a figure, as "(x10)", may change the scale.
        return (label, "") if re.search(r"\d", match[2]) else split_unit(match[1])
    match = LAST_WORD.fullmatch(label)
    if match and is_unit(match[2]):
        per = LAST_WORD.fullmatch(match[1])
        if not (per and is_unit(per[2])):  # "mV/s" is neither a voltage nor a time
            return match[1].strip(" _/,"), match[2]
    return label, ""


def _plain(unit: str) -> str:
    return MICRO.sub("u", unicodedata.normalize("NFKC", unit).casefold().strip(" '\"()[]"))
