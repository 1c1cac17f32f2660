"""The shipments behind rows that were read from a warranty (Nevada) table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from lifemix.rows.periods import following


@dataclass(frozen=True)
class WarrantyTable:
    """One item for each shipment in `shipments`, `sizes`, `returned` and `ages`."""

    shipments: tuple[str, ...]  # the period in which each was shipped, as the table names it
    sizes: tuple[int, ...]
    returned: tuple[int, ...]
    ages: tuple[int, ...]  # periods in service by the table's end; 0 if its first is yet to come
    periods: tuple[str, ...]  # the calendar's columns, in order; none if the columns were ages
    returned_by_period: tuple[int, ...] = ()

    @property
    def in_service(self) -> tuple[int, ...]:
        return tuple(size - back for size, back in zip(self.sizes, self.returned, strict=True))

    def coming(self, count: int) -> tuple[str, ...]:
        """Names for the periods after the table's last."""
        named = following(self.periods, count)
        return tuple(named or (f"+{ahead}" for ahead in range(1, count + 1)))

    def to_dict(self) -> dict[str, list[Any]]:
        return {name: list(items) for name, items in asdict(self).items()}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> WarrantyTable:
        return cls(**{name: tuple(items) for name, items in saved.items()})
