"""Test plans as JSON, as words and as plots."""
