"""The methods of randomization: one file each, and their table."""
