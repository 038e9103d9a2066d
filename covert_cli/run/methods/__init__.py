"""Users' own methods: functions from a scenario to a table, run beside our schemes."""
