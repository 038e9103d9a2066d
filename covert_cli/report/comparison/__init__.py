"""What figures and tables share: which stored runs belong together, and their means."""
