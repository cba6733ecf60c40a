"""Turns a state into the numbers and fields that users see."""
