"""Where a book's VaR and ES come from."""

from tailbook.risk.attribution.components import Allocation, components

__all__ = ["Allocation", "components"]
