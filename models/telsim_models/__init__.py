"""The mathematics of circuit-switched routing: NumPy arrays in, flows and numbers out."""

from importlib import import_module
from typing import Any

# Names load on first use, so that Erlang B does not wait for SCIP or numba.
_HOMES = {
    "FixedPoint": "fixed_point",
    "LossNetwork": "loss_network",
    "Problem": "problem",
    "Routing": "problem",
    "engset": "erlang",
    "equivalent_random": "overflow",
    "erlang_b": "erlang",
    "erlang_b_derivative": "erlang",
    "erlang_c": "erlang",
    "erlangs_for": "erlang",
    "integer_model": "mip",
    "least_lost": "bounds",
    "most_carried": "max_flow",
    "multicommodity_model": "min_max",
    "nonlinear_model": "nonlinear",
    "overflow_moments": "overflow",
    "peaked_blocking": "overflow",
    "trace_routes": "arc_flows",
    "trunks_for": "erlang",
    "trunks_for_peaked": "overflow",
    "two_link_model": "min_max",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'telsim_models' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"telsim_models.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
