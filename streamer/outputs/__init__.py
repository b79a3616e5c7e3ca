"""Where a run goes: sound, MQTT, recordings, exports and result files."""
