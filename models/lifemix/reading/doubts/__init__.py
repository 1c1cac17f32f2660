"""The ways in which a column without a role could change the answer, each judged by contents."""

from lifemix.reading.doubts.counts import as_count, as_share
from lifemix.reading.doubts.status import as_status
from lifemix.reading.doubts.times import (
    as_earlier_age,
    as_further_date,
    as_later_age,
    as_rival_dates,
    as_rival_time,
    as_unit,
)

SUSPICIONS = (
    as_status,
    as_count,
    as_share,
    as_rival_dates,
    as_rival_time,
    as_earlier_age,
    as_later_age,
    as_unit,
    as_further_date,
)
