"""Regressions of an outcome on the arm and on controls, with their robust variances."""
