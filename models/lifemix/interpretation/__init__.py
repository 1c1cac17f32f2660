"""The numbers that reports and plots show of a fit: effects, groups and implied lives."""
