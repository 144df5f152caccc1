"""The variance formulas, and the rules that choose among them."""
