"""actual_pnl.csv and explanations.csv, as optional inputs."""

from collections.abc import Mapping
from datetime import date

from tailbook.sources.explanations import Explanation, read_explanations
from tailbook.sources.pnl import DailyPnl, read_pnl
from tailbook.tasks.optional_files import OptionalInput, named

ACTUAL_PNL_FILE = "actual_pnl.csv"
EXPLANATIONS_FILE = "explanations.csv"


# A file whose rows all come after the run date reads as no file, so that it changes nothing.
def _actual_pnl(files: Mapping[str, bytes], day: date) -> DailyPnl | None:
    return read_pnl(files[ACTUAL_PNL_FILE], ACTUAL_PNL_FILE, day) or None


def _explanations(files: Mapping[str, bytes], day: date) -> list[Explanation] | None:
    written = read_explanations(files[EXPLANATIONS_FILE], EXPLANATIONS_FILE)
    return [each for each in written if each.day <= day] or None


ACTUAL_PNL = OptionalInput(kind="actual-pnl", names=named(ACTUAL_PNL_FILE), read=_actual_pnl)
EXPLANATIONS = OptionalInput(
    kind="explanations", names=named(EXPLANATIONS_FILE), read=_explanations
)
