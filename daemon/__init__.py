"""The controller, the agent and what they say to each other and to subscribers."""
