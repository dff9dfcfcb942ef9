"""When scheduled runs start."""

from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tzlocal import get_localzone_name

from pipelines.errors import StrengthdbError

if TYPE_CHECKING:
    from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule

LONGEST_INTERVAL_S = 90 * 86400  # Prefect plans runs only 100 days ahead.


@dataclass(frozen=True)
class Timetable:
    """`cron`, if given, overrules `every_s`."""

    every_s: float
    cron: str | None
    timezone: str

    def check(self) -> None:
        if not 1 <= self.every_s <= LONGEST_INTERVAL_S:
            raise StrengthdbError("--every must lie between 1s and 90d")
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise StrengthdbError(
                f"{self.timezone!r} is not a time zone; name one like Europe/Lisbon or UTC"
            ) from None
        if self.cron is not None:
            try:
                self.schedule()
            except ValueError:
                raise StrengthdbError(
                    f"{self.cron!r} is not a cron expression; '0 6 * * 1-5' means 06:00 on weekdays"
                ) from None

    def schedule(self) -> "CronSchedule | IntervalSchedule":
        from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule

        if self.cron is not None:
            return CronSchedule(cron=self.cron, timezone=self.timezone)
        return IntervalSchedule(interval=timedelta(seconds=self.every_s), timezone=self.timezone)

    def __str__(self) -> str:
        if self.cron is not None:
            return f"at '{self.cron}' in {self.timezone}"
        for unit, seconds in (("d", 86400), ("h", 3600), ("min", 60)):
            if self.every_s % seconds == 0:
                return f"every {self.every_s / seconds:g} {unit}"
        return f"every {self.every_s:g} s"


def local_timezone() -> str:
    try:
        return get_localzone_name() or "UTC"
    except (ZoneInfoNotFoundError, ValueError):
        return "UTC"
