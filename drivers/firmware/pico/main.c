/* Raspberry Pi Pico: GPIO 26 at 20 kHz, over USB.
 *
 * This example builds with Pico SDK 2.2.0 for the Pico and Pico 2. It has not run on a board.
 * A Pico is not isolated: never connect it to a person without an isolated amplifier.
 */
#include <stdio.h>

#include "emg_frame.h"
#include "hardware/adc.h"
#include "hardware/irq.h"
#include "pico/stdio_usb.h"
#include "pico/stdlib.h"
#include "pico/util/queue.h"

#define RATE_HZ 20000
#define UV_PER_COUNT 0.0f /* uncalibrated; else 3.3e6f / 65536 / the amplifier's gain */
#define ADC_CLOCK_HZ 48000000
#define FRAME_SAMPLES 100
#define INFO_EVERY_FRAMES 100
#define QUEUED_FRAMES 64

typedef struct {
    uint32_t index;
    int16_t samples[FRAME_SAMPLES];
} block_t;

static queue_t blocks;

static void on_sample(void) {
    static block_t block;
    static size_t filled;
    while (!adc_fifo_is_empty()) {
        /* 12 bits, stretched to the ends of int16 so that the reader sees clipping. */
        int32_t value = adc_fifo_get();
        block.samples[filled++] = (int16_t)(value == 4095 ? INT16_MAX : (value - 2048) * 16);
        if (filled == FRAME_SAMPLES) {
            queue_try_add(&blocks, &block); /* if it is full, the index shows the loss */
            block.index += FRAME_SAMPLES;
            filled = 0;
        }
    }
}

static void send(const uint8_t *frame, size_t size) {
    fwrite(frame, 1, size, stdout);
    fflush(stdout);
}

int main(void) {
    stdio_usb_init();
    stdio_set_translate_crlf(&stdio_usb, false); /* or every 0x0A gains a 0x0D */
    queue_init(&blocks, sizeof(block_t), QUEUED_FRAMES);

    adc_init();
    adc_gpio_init(26);
    adc_select_input(0);
    adc_set_clkdiv(ADC_CLOCK_HZ / RATE_HZ - 1);
    adc_fifo_setup(true, false, 1, false, false);
    irq_set_exclusive_handler(ADC_IRQ_FIFO, on_sample);
    adc_irq_set_enabled(true);
    irq_set_enabled(ADC_IRQ_FIFO, true);
    adc_run(true);

    uint8_t frame[EMG_SAMPLES_SIZE(FRAME_SAMPLES)];
    block_t block;
    for (uint32_t sent = 0;; sent++) {
        queue_remove_blocking(&blocks, &block);
        if (sent % INFO_EVERY_FRAMES == 0)
            send(frame, emg_encode_info(frame, sizeof frame, RATE_HZ, UV_PER_COUNT));
        send(frame,
             emg_encode_samples(frame, sizeof frame, block.index, block.samples, FRAME_SAMPLES));
    }
}
