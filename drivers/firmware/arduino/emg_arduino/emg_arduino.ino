/* Any Arduino-style board: pin A0 in the framed protocol. Read it with
 *
 *     streamer run PORT --baud 500000
 *
 * Copy emg_frame.c and emg_frame.h into this folder first. This sketch has not run on a board.
 * A board is not isolated: never connect it to a person without an isolated amplifier.
 */
#include "emg_frame.h"

const uint32_t BAUD = 500000;  // exact at 16 MHz, which 921600 is not
const uint32_t RATE_HZ = 4000; // modest, for an Uno; raise it on a faster board
const int ADC_BITS = 10;       // of analogRead: 12 on an ESP32
const float UV_PER_COUNT = 0;  // uncalibrated; else the ADC's range in uV / 65536 / the gain
const uint32_t PERIOD_US = 1000000 / RATE_HZ;
const size_t FRAME_SAMPLES = 20; // a frame fits the Uno's buffer of 64 bytes
static_assert(PERIOD_US * RATE_HZ == 1000000, "the period must be a whole number of microseconds");

// An AVR samples on a timer, since its checksum outlasts a period. Faster boards watch the clock.
const uint8_t QUEUED = 64;
volatile int16_t queued[QUEUED];
volatile uint32_t taken = 0; // counts every sample, sent or not
uint32_t sent = 0, infoDue = 0;

void takeSample() {
  // Stretched to the ends of int16, so that the reader sees clipping.
  const int32_t value = analogRead(A0), top = (1L << ADC_BITS) - 1;
  queued[taken % QUEUED] = (int16_t)(value >= top ? 32767 : (value << (16 - ADC_BITS)) - 32768);
  taken = taken + 1;
}

#ifdef __AVR__
ISR(TIMER1_COMPA_vect) { takeSample(); }

void startSampling() {
  ADCSRA = (ADCSRA & ~7) | 5; // a conversion in 26 us, which leaves time for the checksum
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);
  OCR1A = F_CPU / RATE_HZ - 1;
  TIMSK1 = _BV(OCIE1A);
}

void sampleIfDue() {}
#else
uint32_t dueUs;

void startSampling() { dueUs = micros(); }

void sampleIfDue() {
  const int32_t lateUs = (int32_t)(micros() - dueUs);
  if (lateUs < 0) return;
  const uint32_t missed = (uint32_t)lateUs / PERIOD_US;
  if (missed) sent = taken = taken + missed; // the index shows the loss
  dueUs += (missed + 1) * PERIOD_US;
  takeSample();
}
#endif

void setup() {
  Serial.begin(BAUD);
  startSampling();
}

void loop() {
  sampleIfDue();
  noInterrupts();
  const uint32_t ready = taken;
  interrupts();
  if (ready - sent < FRAME_SAMPLES) return;
  if (ready - sent > 2 * FRAME_SAMPLES) sent = ready - FRAME_SAMPLES; // before it is overwritten

  int16_t samples[FRAME_SAMPLES];
  for (size_t n = 0; n < FRAME_SAMPLES; n++) samples[n] = queued[(sent + n) % QUEUED];
  uint8_t frame[EMG_SAMPLES_SIZE(FRAME_SAMPLES)];
  if ((int32_t)(sent - infoDue) >= 0) {
    infoDue = sent + RATE_HZ / 2;
    Serial.write(frame, emg_encode_info(frame, sizeof frame, RATE_HZ, UV_PER_COUNT));
  }
  Serial.write(frame, emg_encode_samples(frame, sizeof frame, sent, samples, FRAME_SAMPLES));
  sent += FRAME_SAMPLES;
}
