"""Rates, planners, learners and the round. No I/O, and no import of the other packages."""
