"""The lists that the field team acts on."""
