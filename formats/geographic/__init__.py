"""Networks and routes in true coordinates."""
