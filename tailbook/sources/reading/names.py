"""The name under which a series is stored."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath

import numpy as np

from tailbook.errors import InputError
from tailbook.risk.arrays import Floats
from tailbook.settings.sources import SourceSettings
from tailbook.sources.reading.numbers import currencies
from tailbook.text import tidy

_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|zip|gz))+$", re.IGNORECASE)
_COPY = re.compile(r"( ?\(\d+\)| - (copy|copia))+$", re.IGNORECASE)
_PAIR = re.compile(r"([A-Z]{3})[/_]?([A-Z]{3})(=X)?")
_ECB_KEY = re.compile(r"\bEXR\.D\.([A-Z]{3})\.EUR\.SP00\.A\b")
# Units per euro, with room on both sides of every reference rate since 1999.
_PER_EURO = {
    "USD": (0.7, 1.8),
    "JPY": (75, 300),
    "GBP": (0.5, 1.0),
    "CHF": (0.6, 1.8),
    "CAD": (1.1, 2.2),
    "AUD": (1.1, 2.4),
    "DKK": (7.2, 7.7),
    "SEK": (7.5, 15),
}


def name_from_file(file: str) -> str:
    """Without folders, extensions, or the `(1)` that a browser adds to a second download."""
    # A Mac keeps the accents of a file's name apart from their letters.
    name = tidy(PurePosixPath(file).name)
    return _COPY.sub("", _SUFFIXES.sub("", name)).strip() or name


def is_ecb_table(series: Mapping[str, Floats], file: str) -> bool:
    """Whether bare currency codes are units per euro. Other banks quote against their own."""
    rates = {name.upper(): values for name, values in series.items()}
    if not currencies().issuperset(rates) or "EUR" in rates:
        return False
    if "eurofxref" in file.lower():
        return True
    named = re.findall("[a-z]+", file.lower())
    # BCE is Ecuador's central bank too, and against the dollar most rates look like the euro's.
    dollar_moves = "USD" in rates and bool((rates["USD"] != 1).any())
    in_order = list(rates)[:2] == ["USD", "JPY"] and len(rates) >= 5
    in_spanish = "bce" in named and "ecuador" not in named
    return ("ecb" in named or (dollar_moves and (in_spanish or in_order))) and all(
        low < np.median(rates[code]) < high
        for code, (low, high) in _PER_EURO.items()
        if code in rates
    )


def usual_name(written: str, *, per_euro: bool) -> str:
    """An exchange rate by its pair; any other series as the file has it."""
    if per_euro:
        return f"EUR{written.upper()}"
    if key := _ECB_KEY.search(written):
        return f"EUR{key[1]}"
    pair = _PAIR.fullmatch(written.upper())
    return pair[1] + pair[2] if pair and currencies().issuperset(pair.group(1, 2)) else written


def apply_settings(usual: dict[str, str], options: SourceSettings, file: str) -> dict[str, str]:
    """From the usual name of each series as written, its final name."""
    if options.series:
        if len(found := {name.casefold(): name for name in usual.values()}) > 1:
            raise InputError(
                f"{file} holds {len(found)} series ({', '.join(list(found.values())[:12])}), but "
                "'series' names one. Choose it with 'column', or name each with 'rename'."
            )
        return dict.fromkeys(usual, usual_name(options.series, per_euro=False))
    renamed = {old.casefold(): new for old, new in options.rename.items()}
    return {
        written: renamed.get(written.casefold()) or renamed.get(name.casefold(), name)
        for written, name in usual.items()
    }
