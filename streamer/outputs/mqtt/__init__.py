"""Publishing a run over MQTT. See docs/mqtt.md."""
