"""This project's own tests, each of one cause and allowing for the others."""
