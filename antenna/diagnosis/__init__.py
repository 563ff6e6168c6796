"""Finds failed channels from a measured far-field pattern."""
