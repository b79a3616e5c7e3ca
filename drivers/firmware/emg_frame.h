/* The device's side of the wire protocol in docs/devices.md.
 *
 * C99, with no allocation and no state, for either byte order. Each function writes one frame to
 * `out` and returns its size, or 0 if the frame is over `capacity` or the protocol's limit.
 */
#ifndef EMG_FRAME_H
#define EMG_FRAME_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EMG_MAX_SAMPLES 510
#define EMG_MAX_TEXT 1020
#define EMG_SAMPLES_SIZE(count) (13 + 2 * (count))
#define EMG_INFO_SIZE 17
#define EMG_MARKER_SIZE(text_bytes) (13 + (text_bytes))

/* `index` counts every sample taken, sent or not: that is how a reader sees a loss. */
size_t emg_encode_samples(uint8_t *out, size_t capacity, uint32_t index, const int16_t *samples,
                          size_t count);

/* Send it first, then at least once a second. `uv_per_count` is 0 if uncalibrated. */
size_t emg_encode_info(uint8_t *out, size_t capacity, float rate_hz, float uv_per_count);

/* Send it before the frame that holds sample `index`. `text` is UTF-8, or NULL. */
size_t emg_encode_marker(uint8_t *out, size_t capacity, uint32_t index, const char *text);

#ifdef __cplusplus
}
#endif
#endif
