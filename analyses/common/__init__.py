"""What the scripts share: where output goes, and how printed values are judged."""
