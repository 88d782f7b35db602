"""The first sample of a run, taken again in enough detail to be watched."""
