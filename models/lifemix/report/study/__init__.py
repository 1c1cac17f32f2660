"""A study's results for people: terminal text, tables and plots."""
