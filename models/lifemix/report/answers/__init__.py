"""A prediction's answers as tables, as findings for a page, and as files."""

from lifemix.report.answers.headlines import findings

__all__ = ["findings"]
