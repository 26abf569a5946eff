"""Warnings that travel with the results."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    sensor: str  # Empty where no single sensor is at fault.
    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.sensor}: {self.message}" if self.sensor else self.message


class NoticeBoard:
    """Keeps the first notice for each sensor and code."""

    def __init__(self) -> None:
        self._notices: dict[tuple[str, str], Notice] = {}
        self._taken = 0

    def post(self, sensor: str, code: str, message: str) -> None:
        self._notices.setdefault((sensor, code), Notice(sensor, code, message))

    def take_new(self) -> list[Notice]:
        if self._taken == len(self._notices):
            return []
        new = list(self)[self._taken :]
        self._taken += len(new)
        return new

    def __iter__(self) -> Iterator[Notice]:
        return iter(self._notices.values())
