"""Pricing, column generation, dispatch and completion."""
