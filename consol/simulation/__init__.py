"""The driver: time schemes and step control."""
