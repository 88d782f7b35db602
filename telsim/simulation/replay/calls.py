"""Keep a run's calls, and the state of whatever refused them, until a budget is spent."""

from dataclasses import dataclass
from typing import NamedTuple

from telsim.routing.policy import BLOCK
from telsim.simulation.processes.engine import SimpyEngine
from telsim.simulation.processes.record import CallRecord

# A tried route takes about this part of the space that a call takes on the page.
_TRY_COST = 0.125


class Refusal(NamedTuple):
    """A resource as a call found it. Resources are numbered groups first, then switches."""

    resource: int
    busy: int
    capacity: int


#: A route that the policy asked about, and its refusal unless it had room.
Try = tuple[int, Refusal | None]


@dataclass(frozen=True, slots=True)
class Story:
    record: CallRecord
    pair: int
    #: The route taken, or `BLOCK`.
    route: int
    tries: tuple[Try, ...]


class CallRecorder:
    """Follows `engine` from now. It holds every call that starts before `until`."""

    def __init__(self, engine: SimpyEngine, end: float, budget: float) -> None:
        self._engine, self._budget, self.until = engine, budget, end
        resources = [*engine.groups, *engine.switches.values()]
        self._numbers = {resource: number for number, resource in enumerate(resources)}
        #: The calls already in progress, whose tries went unseen, then the others in order.
        self.stories = [Story(call, call._pair, call._route, ()) for call in engine.in_progress]
        self.stories.sort(key=lambda story: story.record.start)
        self._budget -= len(self.stories)
        self._routes: set[int] = set()
        engine.watchers.append(self._see)

    def _see(self, call: CallRecord) -> None:
        if call.end is not None or call.start >= self.until:
            return
        if self._budget <= 0:
            self.until = call.start
            return
        tries = self._tries(call)
        self.stories.append(Story(call, call._pair, call._route, tries))
        known = len(self._routes)
        self._routes.update(route for route, _ in tries)
        # The page must also spell out each route once.
        self._budget -= 1 + _TRY_COST * len(tries) + len(self._routes) - known

    def _tries(self, call: CallRecord) -> tuple[Try, ...]:
        if call._tried is None:
            return () if call._route == BLOCK else ((call._route, None),)
        # By now the call holds its own route, which it did not when it was refused.
        held = () if call._route == BLOCK else self._engine._router.paths[call._route]
        return tuple(
            (route, by and Refusal(self._numbers[by], by.count - (by in held), int(by.capacity)))
            for route, by in call._tried.items()
        )
