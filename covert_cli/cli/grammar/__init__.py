"""Each command's flags. A command imports its work when it runs, so help is instant."""
