"""Results as text, tables and figures. Nothing here computes a statistic."""
