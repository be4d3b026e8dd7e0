"""Saved results. docs/formats.md specifies the format."""
