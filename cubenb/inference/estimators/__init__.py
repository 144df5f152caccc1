"""The estimators: one file each, and their table."""
