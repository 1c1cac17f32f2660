"""The lessons, as Jupytext Markdown notebooks that hold their own output."""
