"""The typed scenario, and everything that reads or writes one."""
