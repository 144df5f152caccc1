"""Estimates, intervals and tests from an endline."""
