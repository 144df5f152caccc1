"""What cells mean: gaps, numbers, dates, levels and IDs."""
