"""Trunk groups and switches as SimPy resources that refuse instead of queueing."""

import math
from typing import Any

import simpy
from simpy.resources.resource import Release, Request


class Attempt(Request):
    """A request that is answered at once: its value is True if it was granted, else False."""

    def __init__(self, resource: "LossResource", granted: bool) -> None:
        self.granted = granted
        super().__init__(resource)


class LossResource(simpy.Resource):
    """A `simpy.Resource` for loss systems. Nothing waits, and releasing takes constant time."""

    def __init__(self, env: simpy.Environment, capacity: float, reserved: int, name: str) -> None:
        super().__init__(env)
        if reserved < 0:
            raise ValueError(f"reserved must be zero or more, not {reserved}")
        self.name = name
        #: Units that overflow calls may not take. It may be changed at any time.
        self.reserved = reserved
        #: Whoever holds a unit now, oldest first. A dict, since a list releases in linear time.
        self.users: dict[Any, None] = {}  # type: ignore[assignment]
        self._capacity, self._resized_at, self._capacity_seconds = 0, env.now, 0.0
        self.resize(capacity)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.count} of {self.capacity} in use>"

    @property
    def free(self) -> float:
        """Idle units, reserved ones included."""
        return self.room()

    def room(self, overflow: bool = False) -> float:
        """How many more calls of this kind would be admitted now."""
        room = self._capacity - len(self.users) - (self.reserved if overflow else 0)
        return room if room > 0 else 0

    def request(self, overflow: bool = False) -> Attempt:
        """Ask for one unit. Use it in a `with` block, which releases it even on an interrupt."""
        return Attempt(self, self.room(overflow) > 0)

    def resize(self, capacity: float) -> None:
        """Change the capacity. Users above the new capacity keep their units until they finish."""
        if not capacity >= 0:
            raise ValueError(f"capacity must be zero or more, not {capacity}")
        self._capacity_seconds, self._resized_at = self.capacity_seconds, self._env.now
        self._capacity = capacity

    @property
    def capacity_seconds(self) -> float:
        """The integral of the capacity over time, until now."""
        elapsed = self._env.now - self._resized_at
        return self._capacity_seconds + (self._capacity * elapsed if elapsed else 0.0)

    def _do_put(self, event: Request) -> None:
        granted = event.granted if isinstance(event, Attempt) else self.room() > 0
        if granted:
            self.users[event] = None
            event.usage_since = self._env.now
        event.succeed(granted)

    def _do_get(self, event: Release) -> None:
        # Releasing twice, or releasing a refused request, gives nothing back.
        self.users.pop(event.request, None)
        event.succeed()


class TrunkGroup(LossResource):
    """`trunks` trunks, of which the last `reserved` idle ones are kept from overflow calls.

    with group.request(overflow=True) as attempt:
        if (yield attempt):
            yield env.timeout(180)
    """

    def __init__(
        self, env: simpy.Environment, trunks: int, reserved: int = 0, name: str = ""
    ) -> None:
        super().__init__(env, trunks, reserved, name)


class Switch(LossResource):
    """A switch that holds at most `capacity` calls at once; None is no limit.

    One that is barred from `transit` refuses `request(transit=True)`, a call passing through.
    """

    def __init__(
        self,
        env: simpy.Environment,
        capacity: int | None = None,
        transit: bool = True,
        name: str = "",
    ) -> None:
        super().__init__(env, math.inf if capacity is None else capacity, 0, name)
        self.transit = transit

    def request(self, overflow: bool = False, transit: bool = False) -> Attempt:
        return Attempt(self, self.room(overflow) > 0 and (self.transit or not transit))
