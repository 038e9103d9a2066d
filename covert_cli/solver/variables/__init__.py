"""What is free of a flight: its paths, its powers and its shares."""
