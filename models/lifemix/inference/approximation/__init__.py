"""What Lindley's method shares with Tierney and Kadane's."""
