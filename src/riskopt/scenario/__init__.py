"""Scenario files: reading them, checking them against the schema, and running their analyses."""
