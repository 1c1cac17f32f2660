"""The summary of a data set as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lifemix.report.terminal.layout import labelled

if TYPE_CHECKING:
    from lifemix.rows.table import Data


def data_text(data: Data) -> str:
    return labelled("Data", f"{data.source}: {data.describe()}", *data.notes)
