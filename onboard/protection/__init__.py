"""What limits the movement: braking curves, the ladder of interventions, and the guards."""
