"""What makes the core's methods safe on any input: checks, adapters, searches and diagnostics."""
