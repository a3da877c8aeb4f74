"""The tamper-evident record of what a control computer saw, decided and was told."""
