"""What the analysis wizard knows, apart from any widget."""
