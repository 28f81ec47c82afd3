"""Policies side by side on traces: the runs, their statistics, and the table, figures and report."""
