"""Switches and the trunk groups that join them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal, InvalidOperation
from functools import cached_property
from itertools import pairwise
from numbers import Integral

import numpy as np

from telsim.errors import InputError, refuse, suggest
from telsim.network.arrays import Bools, Ints, frozen

# The compiled engine counts trunks in 32 bits.
MAX_TRUNKS = 1_000_000_000


@dataclass(frozen=True)
class SwitchSpec:
    """A switch. `capacity` limits the calls that start, end or pass there at one time."""

    name: str
    sector: str | None = None
    tandem: bool = False
    transit: bool = True
    capacity: int | None = None
    x: float | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a switch's name must be text and not blank, not {self.name!r}")
        if ">" in self.name:
            raise InputError(f"switch {self.name!r}: '>' separates a route's switches; rename it")
        if self.capacity is not None:
            check_count(self.capacity, f"switch {self.name}: capacity")


@dataclass(frozen=True)
class GroupSpec:
    """A trunk group that both directions share, or if `one_way`, for calls from `a` to `b` only."""

    a: str
    b: str
    trunks: int
    reserved: int = 0
    cost: float = 1.0
    one_way: bool = False

    def __post_init__(self) -> None:
        if self.a == self.b:
            raise InputError(f"group {self.name} joins a switch to itself; remove it")
        check_count(self.trunks, f"group {self.name}: trunks")
        check_count(self.reserved, f"group {self.name}: reserved")
        if self.reserved > self.trunks:
            raise InputError(
                f"group {self.name} reserves {self.reserved} trunks but has {self.trunks}; "
                f"reserve at most {self.trunks}"
            )
        if not (math.isfinite(self.cost) and self.cost >= 0):
            raise InputError(f"group {self.name}: cost must be zero or more, not {self.cost!r}")
        if self.one_way not in (False, True):
            raise InputError(
                f"group {self.a}-{self.b}: one_way must be True or False, not {self.one_way!r}"
            )

    @property
    def name(self) -> str:
        return f"{self.a}{'>' if self.one_way else '-'}{self.b}"

    @property
    def directions(self) -> tuple[tuple[str, str], ...]:
        """Each (from, to) in which the group carries calls."""
        return ((self.a, self.b),) if self.one_way else ((self.a, self.b), (self.b, self.a))


@dataclass(frozen=True)
class Network:
    """Switches and groups. Their positions in these tuples index every array in telsim."""

    switches: tuple[SwitchSpec, ...]
    groups: tuple[GroupSpec, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "switches", tuple(self.switches))
        object.__setattr__(self, "groups", tuple(self.groups))
        refuse(list(self._problems()))

    @classmethod
    def of(cls, groups: Iterable[GroupSpec], known: Iterable[SwitchSpec] = ()) -> "Network":
        """The `known` switches, then plain ones in the order that the groups first name them."""
        groups, given = tuple(groups), {switch.name: switch for switch in known}
        names = dict.fromkeys([*given, *(name for group in groups for name in (group.a, group.b))])
        return cls(tuple(given.get(name) or SwitchSpec(name) for name in names), groups)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(switch.name for switch in self.switches)

    @cached_property
    def switch_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def group_index(self) -> dict[tuple[str, str], int]:
        """The position of the group that carries a call from one switch to the next."""
        return {hop: index for index, group in enumerate(self.groups) for hop in group.directions}

    @cached_property
    def ends(self) -> Ints:
        """The two switch positions of each group, shaped (groups, 2)."""
        index = self.switch_index
        return frozen([(index[g.a], index[g.b]) for g in self.groups], np.int64).reshape(-1, 2)

    @cached_property
    def trunks(self) -> Ints:
        return frozen([group.trunks for group in self.groups], np.int64)

    @cached_property
    def reserved(self) -> Ints:
        return frozen([group.reserved for group in self.groups], np.int64)

    @cached_property
    def one_way(self) -> Bools:
        return frozen([group.one_way for group in self.groups], np.bool_)

    @cached_property
    def transit(self) -> Bools:
        return frozen([switch.transit for switch in self.switches], np.bool_)

    @cached_property
    def limited(self) -> dict[str, int]:
        """Resources are the groups, then the switches with a limit. This numbers the latter."""
        names = (switch.name for switch in self.switches if switch.capacity is not None)
        return {name: number for number, name in enumerate(names, len(self.groups))}

    @cached_property
    def capacity(self) -> Ints:
        """The size of each resource."""
        limits = [switch.capacity for switch in self.switches if switch.capacity is not None]
        return frozen([*self.trunks, *limits], np.int64)

    def resources_on(self, route: Sequence[str]) -> list[int]:
        """What a call on `route` holds: its groups from the origin on, then limited switches."""
        switches = [self.limited[name] for name in route if name in self.limited]
        return [self.group_index[hop] for hop in pairwise(route)] + switches

    def unknown_switches(self, *names: str | None) -> list[str]:
        """A message for each name that is not a switch here."""
        return [
            f"there is no switch {name!r}. {suggest(str(name), self.names)}"
            for name in names
            if name is not None and name not in self.switch_index
        ]

    def no_group(self, a: str, b: str) -> str:
        """Why no group goes by the ends (a, b), and the remedy."""
        if (b, a) in self.group_index:
            return f"the group between {a} and {b} is one-way, from {b} to {a}; name {b} first"
        return f"there is no trunk group between {a} and {b}; name the ends of a group"

    def with_reservation(self, reserve: int | str) -> "Network":
        """The network with `reserve` (3, or "5%") on every group, up to the group's size."""
        reserved = {size: reserved_trunks(reserve, size) for size in set(self.trunks.tolist())}
        groups = (replace(g, reserved=reserved[g.trunks]) for g in self.groups)
        return replace(self, groups=tuple(groups))

    def _problems(self) -> Iterator[str]:
        for name, count in Counter(self.names).items():
            if count > 1:
                yield f"switch {name!r} is listed {count} times; keep one"
        carriers: dict[tuple[str, str], GroupSpec] = {}
        for group in self.groups:
            for problem in self.unknown_switches(group.a, group.b):
                yield f"group {group.name}: {problem}"
            first = next((carriers[hop] for hop in group.directions if hop in carriers), None)
            if first and first.one_way != group.one_way:
                yield (
                    f"{group.a} and {group.b} are joined both by a one-way group and by a shared "
                    "one; keep one, or make both one-way, one for each direction"
                )
            elif first:
                why = "" if group.one_way else "both directions share one group, so "
                yield f"group {group.name} is listed more than once; {why}give its total once"
            carriers |= dict.fromkeys(group.directions, group)


def reserved_trunks(reserve: int | str, trunks: int) -> int:
    """How many of `trunks` a count or a percentage reserves. A percentage rounds half up."""
    text = str(reserve).strip()
    try:
        amount = Decimal(text.removesuffix("%"))
        if text.endswith("%") and 0 <= amount <= 100:
            return int((amount * trunks / 100).to_integral_value(ROUND_HALF_UP))
        whole = amount.is_finite() and amount == amount.to_integral_value()
        if not text.endswith("%") and whole and amount >= 0:
            return int(min(amount, Decimal(int(trunks))))
    except InvalidOperation:
        pass
    raise InputError(
        f"reserve must be a whole number of trunks, such as 3, or a percentage up to 100, "
        f"such as 5%, not {reserve!r}"
    )


def check_count(value: int, what: str, least: int = 0) -> None:
    # An int is an Integral too, but is recognised several times sooner by its own name.
    if not isinstance(value, int | Integral) or not least <= value <= MAX_TRUNKS:
        raise InputError(
            f"{what} must be a whole number from {least} to {MAX_TRUNKS:,}, not {value!r}"
        )
