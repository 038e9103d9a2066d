"""The figures of one scenario's plans. `charts.scenario_charts` makes all of them."""
