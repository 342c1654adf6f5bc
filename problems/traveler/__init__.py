"""The Canadian traveler: what is known, the policies that act on it, and their exact values."""
