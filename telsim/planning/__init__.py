"""Hand a scenario to `telsim_models` and turn the answer into tables or a new scenario."""
