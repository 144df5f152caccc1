"""From a file's rows to a tidy table: where it is, its headings, and its columns' types."""
