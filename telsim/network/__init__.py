"""The problem as immutable data: switches, groups, demand, routing tables, settings."""
