"""What decides when to search and what to apply, and what keeps watch over both."""
