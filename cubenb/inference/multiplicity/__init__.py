"""Adjustments for testing several hypotheses."""
