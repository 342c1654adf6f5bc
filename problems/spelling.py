"""Symbols spelled in ASCII, for a console that does not take Unicode."""

import codecs
import re
import sys
from typing import TextIO

_IN_ASCII = str.maketrans(
    {
        **{
            "→": "->",
            "←": "<-",
            "↔": "<->",
            "…": "...",
            "±": "+/-",
            "≤": "<=",
            "≥": ">=",
            "≠": "!=",
            "≈": "~",
        },
        **{"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "½": "1/2", "∞": "inf", "∈": "in", "°": " deg"},
        **{"‘": "'", "’": "'", "“": '"', "”": '"', "Σ": "sum", "∏": "product", "∫": "integral", "ℓ": "l"},
        **{"β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "π": "pi", "σ": "sigma", "ω": "omega"},
        **{"ⱼ": "_j", "ₖ": "_k", "ᵤ": "_u", "ᵥ": "_v"},
    }
)
_RAISED, _LEVEL = "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ⁻", "0123456789n-"
_POWER, _LOWERED = re.compile(f"[{_RAISED}]+"), str.maketrans(_RAISED, _LEVEL)


def for_console(text: str, stream: TextIO | None = None) -> str:
    """`text` as the stream, by default standard output, can show it. Names keep the letters that it has."""
    try:
        encoding = codecs.lookup(getattr(stream or sys.stdout, "encoding", None) or "utf-8").name
    except (LookupError, TypeError):
        encoding = "ascii"
    if not encoding.startswith("utf"):
        text = _POWER.sub(lambda power: "^" + power[0].translate(_LOWERED), text).translate(_IN_ASCII)
    return text.encode(encoding, "backslashreplace").decode(encoding)
