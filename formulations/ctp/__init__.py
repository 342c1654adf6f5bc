"""Models of the Canadian traveler problem."""
