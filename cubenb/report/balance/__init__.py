"""The balance table, as journals print it."""
