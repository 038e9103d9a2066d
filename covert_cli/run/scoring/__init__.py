"""Scoring: a plan that was made elsewhere is judged by the audit, and stored as a run."""
