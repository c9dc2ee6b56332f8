"""The tools that turn bytes into a table of named columns, and its cells into codes, counts and groups."""
