"""The figures of a sweep. `charts.sweep_charts` and `overlays.overlay_charts` make them."""
