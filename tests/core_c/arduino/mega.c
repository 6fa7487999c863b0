/* Runs an image for the Arduino Mega on simavr, with its first UART on standard input and output.
 */
#include <fcntl.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <unistd.h>

static int has_room = 1;

static void on_byte(avr_irq_t *irq, uint32_t value, void *user) {
    const uint8_t byte = (uint8_t)value;
    (void)irq, (void)user;
    if (write(STDOUT_FILENO, &byte, 1) != 1) {
        _exit(1);
    }
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *is_on) {
    (void)irq, (void)value;
    has_room = is_on != NULL;
}

int main(int count, char **arguments) {
    static elf_firmware_t image;
    uint32_t no_console = 0;
    const int line = dup(STDOUT_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO); /* simavr prints as it loads */
    avr_t *avr = avr_make_mcu_by_name("atmega2560");
    if (count != 2 || elf_read_firmware(arguments[1], &image) != 0) {
        return 1;
    }
    image.frequency = 16000000;
    avr_init(avr);
    avr_load_firmware(avr, &image);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
    dup2(line, STDOUT_FILENO);

    avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_byte, NULL);
    avr_irq_register_notify(uart + UART_IRQ_OUT_XON, on_flow, &has_room);
    avr_irq_register_notify(uart + UART_IRQ_OUT_XOFF, on_flow, NULL);
    fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
    for (unsigned step = 0; avr_run(avr) != cpu_Crashed; step++) {
        uint8_t byte;
        while (step % 4096 == 0 && has_room && read(STDIN_FILENO, &byte, 1) == 1) {
            avr_raise_irq(uart + UART_IRQ_INPUT, byte);
        }
    }
    return 1;
}
