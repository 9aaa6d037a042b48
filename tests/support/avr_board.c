// An ATmega328P under simavr, as a library: bytes in, bytes and servo pulses out, on simulated time.

#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdlib.h>

#define CYCLES_PER_US 16
#define CHANNEL_COUNT 8

typedef void (*on_byte_t)(int value);
typedef void (*on_edge_t)(int channel, int level, double time_us);

static avr_t *avr;
static on_byte_t on_byte;
static on_edge_t on_edge;
static int levels[CHANNEL_COUNT];

static void byte_sent(avr_irq_t *irq, uint32_t value, void *unused) { on_byte(value); }

static void pin_written(avr_irq_t *irq, uint32_t value, void *parameter) {
  int channel = (intptr_t)parameter, level = value & 1;
  if (level != levels[channel]) on_edge(channel, levels[channel] = level, (double)avr->cycle / CYCLES_PER_US);
}

static void skip_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

int board_power_on(const char *elf_path, on_byte_t byte_callback, on_edge_t edge_callback) {
  elf_firmware_t firmware = {0};
  if (elf_read_firmware(elf_path, &firmware)) return -1;
  if (avr) avr_terminate(avr);
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = CYCLES_PER_US * 1000000;
  avr_load_firmware(avr, &firmware);
  avr->sleep = skip_sleep;
  // Or it would poll pins 2 and 3 for an interrupt on every cycle that they are low.
  for (int number = 0; number < 2; number++) avr_extint_set_strict_lvl_trig(avr, number, 0);
  on_byte = byte_callback;
  on_edge = edge_callback;

  uint32_t no_flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), byte_sent, NULL);
  for (intptr_t channel = 0; channel < CHANNEL_COUNT; channel++) {
    int pin = 2 + channel;  // an Uno's pins 0 to 7 are port D, and 8 onwards port B
    levels[channel] = 0;
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(pin < 8 ? 'D' : 'B'), pin % 8), pin_written,
                            (void *)channel);
  }
  return 0;
}

void board_receive(int value) { avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), value); }

// Gives the time reached, or -1 if the processor crashed.
double board_run_until(double time_us) {
  while (avr->cycle < time_us * CYCLES_PER_US) {
    int state = avr_run(avr);
    if (state == cpu_Done || state == cpu_Crashed) return -1;
  }
  return (double)avr->cycle / CYCLES_PER_US;
}
