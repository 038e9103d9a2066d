"""Judging a plan that was made elsewhere, and storing it beside ours."""
