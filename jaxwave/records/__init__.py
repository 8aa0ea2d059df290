"""Measured and simulated records: reading, statistics and causal conditioning."""

from jaxwave.records.record import Record

__all__ = ["Record"]
