"""What is optimised: a flight, the kinds of path, and the exact evaluation."""
