"""What headers and markers mean. Each list is in `plain` form, the strongest word first."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

_ACCENTS = re.compile("[\u0300-\u036f]")
_UNIT = re.compile(r"(?<=\S)\s*[(\[].*[)\]]$")


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words with no accents or punctuation: `Último (EUR)` gives `ultimo`."""
    letters = unicodedata.normalize("NFKD", _UNIT.sub("", text).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """The same for spellings of a name that differ only in letter case, accents or spacing."""
    return " ".join(_ACCENTS.sub("", unicodedata.normalize("NFD", name.casefold())).split())


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


DATE = _words(
    """date, fecha, dates, datum, data, trade date, tradedate, trading date, price date,
    observation date, obs date, business date, as of date, asofdate, as of, effective date,
    exchange date, nav date, end date, fecha de cierre, fecha de cotizacion, fecha de operacion,
    time period, period, periodo, datetime, timestamp, dtyyyymmdd, day, dia, time, month, mes"""
)
# Columns that name each row's series. The weak ones do so only where dates repeat.
KEY = _words(
    """series, serie, series id, series code, series name, id serie, idserie, key, ticker, symbol,
    simbolo, ric, nemotecnico, nemo, emisora, instrument, instrumento, security, pair, par,
    currency pair, isin, cusip"""
)
# Beside one of these, a column `series` holds the share class. The usual class adds no name.
ISSUER = _words("emisora, emisor, issuer, ticker, symbol, simbolo, nemotecnico, nemo")
SHARE_CLASS = _words("series, serie")
USUAL_CLASSES = ("", "*", "-", "EQ")
NAME = _words("code, codigo, clave, id, name, nombre, variable, asset, activo, index, indice")
WEAK_KEY = NAME + _words("tenor, plazo, currency, ccy, moneda, divisa")
# What stands in the date column of a quote taken before the close.
LIVE = _words("today, hoy, now, ahora, live, last, latest, current, actual, intraday, intradia")
# Columns that are no series if they hold whole numbers.
COUNTERS = _words(
    """year, ano, month, mes, day, dia, weekday, row, fila, unnamed 0, index, id, n, no, obs,
    number, numero, decimals, unit mult, permno, permco, gvkey"""
)
VOLUME = _words("volume, volumen")
FLAGS = _words("flag, flags, status, estado")


class Field(Enum):
    CLOSE = auto()
    ADJUSTED = auto()
    # Open, high, low, bid or ask: a price, but not the close.
    QUOTE = auto()
    OTHER = auto()


LOW = _words("low, low price, px low, low 1, minimo, min, minima, precio minimo, tief, najnizszy")
HIGH = _words(
    "high, high price, px high, high 1, maximo, max, maxima, precio maximo, hoch, najwyzszy"
)
_CLOSES = _words(
    """close, cierre, close last, close price, closing price, closing, price close,
    precio de cierre, precio cierre, official close, px last, trdprc 1, schluss, schlusskurs,
    cloture, fechamento, chiusura, zamkniecie, settle, settlement, settlement price, px settle,
    last, last price, last traded price, ultimo, ultimo precio, dernier, zuletzt, obs value, price,
    precio, preco, prix, kurs, cotizacion, nav, valor liquidativo, valor cuota, mid, mid price,
    px mid"""
)
# These title the close of a series with no price. Beside a price they are its yield or turnover.
_WEAK_CLOSES = _words(
    """value, valor, dato, level, nivel, index level, index value, exchange rate, tipo de cambio,
    rate, tasa, yield, rendimiento"""
)
_ADJUSTED = _words("adj, adjusted, ajustado, ajustada, ajust, ajus, aj")
_PRICE = re.compile(
    r"price|precio|close|closing|cierre|\b(last|ultimo|ltp|prc|px|nav|settle|cotizacion|preco|prix"
    r"|kurs|clean|dirty|limpio|sucio)\b"
)
_NO_CLOSE = _words(
    """open, high, low, bid, ask, volume, change, return, factor, prev, previous, apertura, maximo,
    minimo, volumen, variacion, anterior"""
)
_FIELDS = {
    Field.CLOSE: _CLOSES + _WEAK_CLOSES,
    Field.ADJUSTED: (
        *(f"{adjusted} {close}" for close in _CLOSES for adjusted in _ADJUSTED),
        *(f"{close} {adjusted}" for close in _CLOSES for adjusted in _ADJUSTED),
        *_words("adjclose, closeadj, adjusted, ajustado"),
    ),
    Field.QUOTE: LOW
    + HIGH
    + _words(
        """open, bid, ask, open price, open prc, px open, px bid, px ask, apertura, abrir, compra,
        venta, abertura, eroffnung, erster, ouverture, otwarcie"""
    ),
    Field.OTHER: _words(
        """volume, volumen, vol, px volume, wolumen, turnover, efectivo, change, chg, var,
        variacion, dividends, dividend, stock splits, open interest, openint, prev close,
        previous close, cierre anterior, acvol uns, dividend amount, split coefficient"""
    ),
}
# By word: the field, and its rank among the words for that field.
FIELDS = {
    word: (field, rank) for field, words in _FIELDS.items() for rank, word in enumerate(words)
}

_MISSING = frozenset(
    _words(
        """na, nan, n a, nd, n d, ne, n e, nc, n c, nv, n v, s d, s i, null, none, nil, missing,
        no data, sin dato, sin datos, no disponible, not available, holiday, bank holiday, closed,
        festivo, feriado, cerrado"""
    )
)


def is_missing(cell: str) -> bool:
    """Empty, punctuation alone, or a marker such as `N/E` or Bloomberg's `#N/A N/A`."""
    if cell.startswith("##"):  # a number too wide for its cell in Excel
        return False
    return not plain(cell) or plain(cell) in _MISSING or cell.startswith("#N/A")


def is_price_like(title: str) -> bool:
    """Whether a title that may be in no list, such as `Precio limpio`, could be a close's."""
    return bool(_PRICE.search(plain(title))) and set(_NO_CLOSE).isdisjoint(plain(title).split())


def is_adjusted(title: str) -> bool:
    return not set(_ADJUSTED).isdisjoint(plain(title).split())


def is_date_title(cell: str) -> bool:
    return plain(cell) in DATE or not {"date", "fecha"}.isdisjoint(plain(cell).split())


def rank(cell: str, words: tuple[str, ...]) -> int:
    return words.index(plain(cell)) if plain(cell) in words else len(words)
