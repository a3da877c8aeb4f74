"""The ways by which frames travel: UDP, MQTT and a serial radio modem."""
