"""The steps of `read`: source → table of cells → roles of the columns → validated rows."""
