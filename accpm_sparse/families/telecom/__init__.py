"""Telecom planning: facility location with interference. docs/telecom.md has the method."""
