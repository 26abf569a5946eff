"""Agreement and reliability."""
