"""Protection (ATP): braking curves, the ladder of interventions, the guards, and the evidence that they go by."""
