"""The instructor's panel of `mals live`."""
