"""The one answer to "how long has it been beyond"."""

from msgspec import Struct


class BreachTimer(Struct, gc=False):
    """Time beyond a limit. Time inside undoes it gradually, so flicker cannot hide a breach."""

    seconds: float = 0.0
    since: float = 0.0
    """When it last started from nothing."""

    def count(self, t: float, seconds: float, most: float) -> None:
        """Stopping at `most` keeps a long breach from outlasting a recovery."""
        if not self.seconds:
            self.since = t
        seconds += self.seconds
        self.seconds = seconds if seconds < most else most

    def undo(self, seconds: float) -> None:
        self.seconds = self.seconds - seconds if seconds < self.seconds else 0.0
