"""The results folder: its layout, its tables, and writes that happen whole or not at all."""
