"""The sound of the muscle: an elastic buffer, and the sound card that drains it."""

from streamer.outputs.audio.speaker import Speaker

__all__ = ["Speaker"]
