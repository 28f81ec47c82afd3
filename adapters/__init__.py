"""What stands between the agent and a radio, real or replayed."""
