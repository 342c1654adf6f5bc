"""The traveler's methods that prove an optimum or a bound."""
