"""Who is in the trial, and how each row is known."""
