"""From a user's file or flag to plain data, with the place of every key."""
