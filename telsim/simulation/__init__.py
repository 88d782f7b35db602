"""The call stream, the two engines, the result and its statistics."""
