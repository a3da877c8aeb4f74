"""Hypotheses on the track graph, each with its Kalman filter."""
