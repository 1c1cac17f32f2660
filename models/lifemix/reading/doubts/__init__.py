"""Checks of whether an unused column could change the answer, judged by its contents."""
