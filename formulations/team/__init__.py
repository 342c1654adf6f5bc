"""Models of the search by a team."""
