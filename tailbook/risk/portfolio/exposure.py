"""A book on one day of its history."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, check_not_negative
from tailbook.risk.portfolio.book import Book
from tailbook.risk.portfolio.history import History, day_in


@dataclass(frozen=True, eq=False)
class Exposure:
    """A book at the close of `history.days[day]`, where -1 is the last day.

    It is what a model needs when past losses are not enough: the factors, and revaluation.
    """

    book: Book
    history: History
    day: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "day", day_in(self.history, self.day))

    def changes(self, days: int) -> Floats:
        """Days x `book.series`: the last `days` daily changes, or all there are, oldest first."""
        check_not_negative(days=days)
        columns = self.history.places(self.book.series)
        return self.history.changes[max(0, self.day - days) + 1 : self.day + 1, columns]

    def losses(self, changes: ArrayLike) -> Floats:
        """The loss under each row of `changes`, by full revaluation."""
        return self.book.total_losses(self.history, self.day, changes)
