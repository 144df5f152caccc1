"""Missing outcomes: their counts, bounds on the effect, and weights for the chance of response."""
