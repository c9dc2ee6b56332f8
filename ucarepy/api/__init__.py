"""The public functions, and the results that tie an analysis to its reports."""
