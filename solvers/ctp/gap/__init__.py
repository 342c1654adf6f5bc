"""Non-adaptive policies, and the search for a large adaptivity gap."""
