"""The flume against theory and the laboratory. ``python -m validation`` runs it all."""
