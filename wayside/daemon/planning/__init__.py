"""The exchange with the planning system: an HTTP API in, MQTT events out."""
