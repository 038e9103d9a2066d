"""What figures and tables both rest on: which stored runs belong together, and their means."""
