"""One file a format: from bytes to rows of text, or to typed columns."""
