"""The simulated GNSS receiver and wheel odometer."""
