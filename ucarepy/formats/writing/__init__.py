"""Histories as the text of each format, and files written whole or not at all."""
