"""Adding newcomers to a study."""
