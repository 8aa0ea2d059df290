"""From a results table to summaries, figures and a report. Nothing here runs a forecast."""
