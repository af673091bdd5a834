"""Whether a figure stored for an earlier day was made from the market as it now stands."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from pandas.util import hash_array

from tailbook.risk.portfolio import Exposure, History
from tailbook.warehouse.loads import sha256

# A worker's threads can each be at another date.
_HASHES = WeakKeyDictionary[History, NDArray[np.uint64]]()


def _running_hashes(history: History) -> NDArray[np.uint64]:
    """Days x series: changes whenever that series' level or change on that day or before does."""
    # Series x days while mixing, which is how the history lies in memory.
    mixed = np.broadcast_to(history.days.view(np.uint64), history.levels.T.shape)
    for values in (history.levels.T, history.changes.T):
        mixed = hash_array((mixed ^ values.view(np.uint64)).ravel()).reshape(values.shape)
    return np.cumsum(mixed, axis=1, dtype=np.uint64).T


def market_digest(exposure: Exposure) -> str:
    """A digest of the book's series, up to the exposure's day."""
    history, series = exposure.history, exposure.book.series
    columns = history.places(series)
    if history not in _HASHES:
        _HASHES[history] = _running_hashes(history)
    state = (_HASHES[history][exposure.day, columns], history.absolute[columns])
    return sha256(repr((exposure.day, series)).encode() + b"".join(map(np.ndarray.tobytes, state)))
