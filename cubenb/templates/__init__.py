"""The papermill templates: where they are, and how they are run."""

from cubenb.slow_imports import defer_address_checker

defer_address_checker()
