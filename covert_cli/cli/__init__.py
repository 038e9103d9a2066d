"""The commands. The only package that prints, and it holds no mathematics."""
