"""A `Document` as the text of each format."""
