"""Works ahead of failures: solves the likeliest sets, and trains the network for the others."""
