"""Altair charts of plain tables. Nothing here knows a design, so any result can chart itself."""

from cubenb.slow_imports import defer_address_checker

defer_address_checker()
