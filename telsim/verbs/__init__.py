"""The verbs that span several rooms, shared by the Python API and the commands."""
