"""Tests for closed populations."""
