"""From a file or a flag to plain lists and mappings, with the line of every key."""
