"""Detectable effects, sample sizes, and designs compared. `cubenb.power` is a function, so the part cannot be."""
