"""Models of the quota and prize-collecting tours."""
