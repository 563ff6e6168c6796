"""Benchmarks: speed, memory and quality figures for the docs."""
