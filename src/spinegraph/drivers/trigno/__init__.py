"""Delsys Trigno Avanti. Experimental: every protocol fact comes from third-party clients."""
