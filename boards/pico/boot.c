/* The second stage of booting. The boot ROM checks these 256 bytes against the CRC that the build
 * puts at their end, copies them to RAM, and runs them there. They map the flash with the plain
 * read command, which every chip has, for just long enough to copy the image. */
#include "cortex_m.h"

__asm__(CORTEX_BOOT_SECTION CORTEX_BOOT_ENTRY
        "ldr r0, =0x18000000\n" /* SSI */
        "movs r1, #0\n"
        "str r1, [r0, #0x08]\n" /* SSIENR: off, to take settings */
        "str r1, [r0, #0x04]\n" /* CTRLR1: one frame for each read */
        "movs r1, #2\n"
        "str r1, [r0, #0x14]\n" /* BAUDR: half the CPU's clock */
        "ldr r1, =0x001F0300\n"
        "str r1, [r0, #0x00]\n" /* CTRLR0: frames of 32 bits, read after a command */
        "ldr r1, =0x03000218\n"
        "movs r2, #0xF4\n"
        "str r1, [r0, r2]\n" /* SPI_CTRLR0: command 03h of 8 bits, and 24 of address */
        "movs r1, #1\n"
        "str r1, [r0, #0x08]\n" CORTEX_COPY_AND_RUN);
