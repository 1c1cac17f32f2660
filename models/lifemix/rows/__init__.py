"""Files, arrays and censoring schemes, all turned into one validated table of rows."""
