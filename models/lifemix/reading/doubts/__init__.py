"""The ways in which an unused column could change the answer, each judged by its contents."""
