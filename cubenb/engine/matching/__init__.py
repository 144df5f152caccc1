"""Optimal pairs."""
