"""Plans that were made elsewhere: reading their tables, and judging them by our rules."""
