"""capital_charges.csv and front_office_pnl.csv, as optional inputs."""

from tailbook.sources.capital_charges import read_charges
from tailbook.sources.pnl import read_pnl
from tailbook.tasks.optional_files import OptionalInput, named

CHARGES_FILE = "capital_charges.csv"
FRONT_OFFICE_FILE = "front_office_pnl.csv"

SUPPLIED_CHARGES = OptionalInput(
    kind="capital-charges",
    names=named(CHARGES_FILE),
    read=lambda files, day: read_charges(files[CHARGES_FILE], CHARGES_FILE, day) or None,
)
FRONT_OFFICE_PNL = OptionalInput(
    kind="front-office-pnl",
    names=named(FRONT_OFFICE_FILE),
    read=lambda files, day: read_pnl(files[FRONT_OFFICE_FILE], FRONT_OFFICE_FILE, day) or None,
)
