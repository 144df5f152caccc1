"""What the design wizard knows, apart from any widget."""
