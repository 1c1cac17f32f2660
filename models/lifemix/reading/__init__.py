"""The file parser: it turns a source into a table of cells, and those into checked rows."""
