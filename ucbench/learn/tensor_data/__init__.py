"""Instances and their labels as tensors, for a network of the user's own."""
