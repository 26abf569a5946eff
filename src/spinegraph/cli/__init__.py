"""The spinegraph command."""
