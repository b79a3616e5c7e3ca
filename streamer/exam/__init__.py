"""The examiner's work: muscles, nerves, findings and reports. There is no Qt here."""
