"""Subgroups: how columns divide the trial, and whether the groups' effects differ."""
