"""Build and combine routing tables; the policy interface and the built-in policies."""
