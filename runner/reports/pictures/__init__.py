"""Pictures of walks, moats, policies and curves."""
