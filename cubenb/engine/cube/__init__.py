"""The cube method: the flight, and the landings."""
