"""How alike the arms are: in the real draw, and to be expected of a design."""
