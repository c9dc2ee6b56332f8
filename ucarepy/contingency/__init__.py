"""Tests on tables of counts. Nothing here knows of animals."""
