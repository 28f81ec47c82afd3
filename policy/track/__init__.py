"""The `track` learner. docs/method.md explains its model."""
