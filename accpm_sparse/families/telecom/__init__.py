"""Base-station location with power control. docs/telecom.md states the model."""
