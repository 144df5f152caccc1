"""Randomization tests, and the intervals that they give."""
