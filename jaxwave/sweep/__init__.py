"""Sweeps: spec, plan, execution and store."""
