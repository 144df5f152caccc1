"""A journal's table of results: its models, its layout, and its files."""
