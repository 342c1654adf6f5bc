"""The sampled lower bound: reveal most edges before the start, and solve what is left."""
