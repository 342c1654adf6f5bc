"""Every registered method against an independent optimum, on random instances and settings."""
