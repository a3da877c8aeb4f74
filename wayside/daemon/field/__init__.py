"""Indications and controls over Modbus TCP."""
