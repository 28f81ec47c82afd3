"""Offline work: synthetic rooms, and policies run against traces without sockets."""
