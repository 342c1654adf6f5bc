"""Back ends for the models, and the exact, approximate and heuristic algorithms."""
