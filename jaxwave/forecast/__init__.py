"""Forecasters: networks, online readouts, protocols and the live forecaster."""
