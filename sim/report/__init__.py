"""What people read about a run: verdicts, plots and the HTML report."""
