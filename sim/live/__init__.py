"""The simulated equipment in real time, and the installation that `mals live` runs around it."""
