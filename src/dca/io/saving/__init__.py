"""Saved results. docs/saving.md specifies the format."""
