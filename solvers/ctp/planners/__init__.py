"""The traveler's policies that decide on the way, and their appraisal."""
