#include "emg_frame.h"

#include <string.h>

enum { SAMPLES = 1, INFO = 2, MARKER = 3 };
enum { SYNC_SIZE = 2, HEADER_SIZE = 5, CRC_SIZE = 4 };

typedef char float_must_have_32_bits[sizeof(float) == sizeof(uint32_t) ? 1 : -1];

static uint8_t *put16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

static uint8_t *put32(uint8_t *at, uint32_t value) {
    return put16(put16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

static uint8_t *put_float(uint8_t *at, float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return put32(at, bits);
}

/* Bit by bit, which needs no table. */
static uint32_t crc32_of(const uint8_t *from, const uint8_t *to) {
    uint32_t crc = UINT32_C(0xFFFFFFFF);
    while (from < to) {
        crc ^= *from++;
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
    }
    return ~crc;
}

/* Puts the header and the CRC around a payload that ends at `end`. */
static size_t seal(uint8_t *out, uint8_t type, uint8_t *end) {
    size_t size = (size_t)(end - out);
    out[0] = 0xA5;
    out[1] = 0x5A;
    out[2] = type;
    put16(out + 3, (uint16_t)(size - HEADER_SIZE));
    put32(end, crc32_of(out + SYNC_SIZE, end));
    return size + CRC_SIZE;
}

size_t emg_encode_samples(uint8_t *out, size_t capacity, uint32_t index, const int16_t *samples,
                          size_t count) {
    if (count > EMG_MAX_SAMPLES || capacity < EMG_SAMPLES_SIZE(count)) return 0;
    uint8_t *at = put32(out + HEADER_SIZE, index);
    for (size_t n = 0; n < count; n++) at = put16(at, (uint16_t)samples[n]);
    return seal(out, SAMPLES, at);
}

size_t emg_encode_info(uint8_t *out, size_t capacity, float rate_hz, float uv_per_count) {
    if (capacity < EMG_INFO_SIZE) return 0;
    return seal(out, INFO, put_float(put_float(out + HEADER_SIZE, rate_hz), uv_per_count));
}

size_t emg_encode_marker(uint8_t *out, size_t capacity, uint32_t index, const char *text) {
    size_t length = text ? strlen(text) : 0;
    if (length > EMG_MAX_TEXT || capacity < EMG_MARKER_SIZE(length)) return 0;
    uint8_t *at = put32(out + HEADER_SIZE, index);
    if (length) memcpy(at, text, length);
    return seal(out, MARKER, at + length);
}
