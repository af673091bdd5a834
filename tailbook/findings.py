"""What a data check reports, and the commands that answer it."""

import datetime as dt
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from tailbook.messages import Message

# No relative change exists to or from such a close, so there is nothing to let through.
NON_POSITIVE = "non-positive"
# The others are found in the calculation, and name something to correct in a file or a setting.
_UNWAIVABLE = (
    NON_POSITIVE,
    "limit",
    "pnl-off-calendar",
    "stress-scenario",
    "unknown-portfolio",
    "unused-setting",
)
_ABOUT_ONE_CLOSE = (
    NON_POSITIVE,
    "conflicting-closes",
    "jump",
    "loaded-early",
    "missing-close",
    "spike",
    "split",
)


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    BLOCKING = "blocking"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)

    def at_most(self, cap: "Severity") -> "Severity":
        return self if self.rank <= cap.rank else cap


@dataclass(frozen=True, kw_only=True)
class Finding:
    """`ongoing` marks a stretch that has not ended, which a waiver does not silence."""

    check: str
    severity: Severity
    message: Message
    series: str | None = None
    portfolio: str | None = None
    date: dt.date | None = None
    ongoing: bool = False
    waived: bool = False

    @property
    def subject(self) -> str:
        return self.series or self.portfolio or ""

    @property
    def key(self) -> tuple[str, str, dt.date | None]:
        """What a waiver names."""
        return self.check, self.subject, self.date

    def as_row(self) -> dict[str, Any]:
        return {
            "check": self.check,
            "series": self.series,
            "portfolio": self.portfolio,
            "date": self.date,
            "severity": str(self.severity),
            "waived": self.waived,
            "message": str(self.message),
        }

    def commands(self, program: str = "tailbook") -> Iterator[str]:
        """The commands that would answer it. Words in capitals are for the user to fill in."""
        subject = shlex.quote(self.subject)
        place = f"{subject} {self.date}" if self.date else subject
        arguments, why = self.message.arguments, '--why "REASON"'
        if "last_close" in arguments:
            yield f"{program} run --date {arguments['last_close']}"
        if "ratio" in arguments:
            day = self.date if arguments.get("date") == self.date else "EX-DATE"
            yield f"{program} split {subject} {day} {arguments['ratio']} {why}"
        if self.check in _ABOUT_ONE_CLOSE:
            yield f"{program} override {place} --close VALUE {why}"
        if self.check in ("future-date", "loaded-early"):
            yield f"{program} override {place} --remove {why}"
        if self.check not in _UNWAIVABLE:
            yield f"{program} waive {self.check} {place} {why}"
