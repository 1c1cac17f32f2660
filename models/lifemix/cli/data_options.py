"""The options that say how to read the data."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from lifemix.cli.groups import Text, Texts, option


def _data(metavar: str | None, text: str, name: str | None = None) -> Any:
    return option(metavar, text, "Reading the data (guessed unless given)", name)


Source = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A CSV, TSV, xlsx, ods or Parquet file, a bundled name, or - for standard input.",
        show_default=False,
    ),
]


@dataclass(frozen=True)
class DataOptions:
    """The options, shared by the commands, that become keywords of `read`."""

    scheme: Annotated[
        Text,
        _data(
            "S",
            "Checks the failures and adds the survivors: type1(n=30,T=4), type2(n=30,R=25), "
            "type1_hybrid(n,R,T), type2_hybrid(n,R,T) or progressive([0,0,3,0,5]).",
        ),
    ] = None
    time: Annotated[
        Text,
        _data(
            "COLUMN",
            "Age at failure, or when last seen working. Give any COLUMN by name or by number "
            "from 1, or as none to drop a guess.",
        ),
    ] = None
    time_lower: Annotated[Text, _data("COLUMN", "Age when last seen working...")] = None
    time_upper: Annotated[Text, _data("COLUMN", "...and when first seen failed.")] = None
    status: Annotated[Text, _data("COLUMN", "Failed, censored or withdrawn.")] = None
    failed: Annotated[Text, _data("VALUE,..", "The statuses that mean failed at that time.")] = None
    failed_before: Annotated[
        Text, _data("VALUE,..", "Those that mean failed at some earlier time, or all.")
    ] = None
    censored: Annotated[Text, _data("VALUE,..", "Those that mean still running.")] = None
    withdrawn: Annotated[Text, _data("VALUE,..", "Those that mean removed without failing.")] = None
    component: Annotated[Text, _data("COLUMN", "The failure mode.")] = None
    labels: Annotated[Text, _data("A,B", "The modes, in the order of the components.")] = None
    ignore_labels: Annotated[bool, _data(None, "Drop the modes.", "--ignore-labels")] = False
    count: Annotated[Text, _data("COLUMN", "The number of units in each row.")] = None
    entry: Annotated[Text, _data("COLUMN", "Age when observation began.")] = None
    right_truncation: Annotated[
        Text, _data("COLUMN", "The unit is listed only because it failed by this age.")
    ] = None
    failures: Annotated[Text, _data("COLUMN", "A list of failure times...")] = None
    survivors: Annotated[Text, _data("COLUMN", "...beside a list of survivors' ages.")] = None
    at_risk: Annotated[Text, _data("COLUMN", "Units on test before each readout...")] = None
    remaining: Annotated[Text, _data("COLUMN", "...or still working after it.")] = None
    inspected: Annotated[Text, _data("COLUMN", "Units inspected at that age alone.")] = None
    cumulative_failures: Annotated[Text, _data("COLUMN", "Failures up to each readout.")] = None
    shipment: Annotated[
        Text, _data("COLUMN", "The shipment, where each has a row for each period.")
    ] = None
    start: Annotated[Text, _data("COLUMN", "Date or meter reading when put into service.")] = None
    end: Annotated[
        Text, _data("COLUMN", "The same at failure or removal; empty while running.")
    ] = None
    ignore: Annotated[
        Texts, _data("COLUMN", "This column does not bear on the answer. Repeatable.")
    ] = None
    as_of: Annotated[
        Text,
        _data("DATE", "The date to which survivors have run, or at which to cut a warranty table."),
    ] = None
    date_order: Annotated[Text, _data("ORDER", "dmy, mdy or ymd.")] = None
    unit: Annotated[Text, _data("NAME", "The unit of time; with dates, days by default.")] = None
    resolution: Annotated[
        Text, _data("STEP", "Times were rounded to this: failures become intervals.")
    ] = None
    rounded: Annotated[
        Text,
        _data(
            "HOW",
            "nearest (default), up (a failure at 7 is in (6, 7]), down, or no to take times as "
            "exact.",
        ),
    ] = None
    steps: Annotated[
        Text, _data("FILE", "A table with start, and the stresses that hold from that age on.")
    ] = None
    ramp: Annotated[
        bool, _data(None, "The stresses move linearly between the rows of --steps.", "--ramp")
    ] = False
    id: Annotated[Text, _data("COLUMN", "Rows with one value are one unit's history.")] = None
    skip: Annotated[Text, _data("ROWS", "Leave out these rows, such as 14-16.")] = None
    transpose: Annotated[bool, _data(None, "Exchange rows and columns.", "--transpose")] = False
    sheet: Annotated[Text, _data("NAME", "The sheet of a workbook, by name or number.")] = None
    encoding: Annotated[Text, _data("NAME", "Such as utf-8 or cp1252.")] = None
    separator: Annotated[Text, _data("MARK", 'Between columns, such as ";" or tab.')] = None
    decimal: Annotated[Text, _data("MARK", "The decimal point or comma.")] = None

    def keywords(self) -> dict[str, Any]:
        given = asdict(self).items()
        return {name: value for name, value in given if value not in (None, False, [])}
