"""corrections.csv and ledger.csv, as optional inputs."""

from tailbook.sources.corrections import CORRECTIONS_FILE, in_force, read_corrections
from tailbook.sources.ledger_totals import LEDGER_FILE, read_ledger_totals
from tailbook.tasks.optional_files import OptionalInput, named

CORRECTIONS = OptionalInput(
    kind="corrections",
    # In the inbox, a file of this name is a vendor's corrected closes.
    names=named(CORRECTIONS_FILE, inbox=False),
    # None, like no file, so that a correction dated later does not make a new run.
    read=lambda files, day: (
        [made for made in in_force(read_corrections(files[CORRECTIONS_FILE])) if made.day <= day]
        or None
    ),
)
LEDGER_TOTALS = OptionalInput(
    kind="ledger",
    names=named(LEDGER_FILE),
    read=lambda files, day: read_ledger_totals(files[LEDGER_FILE], LEDGER_FILE, day) or None,
)
