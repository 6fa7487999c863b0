/* The journal has the flash from 256K on. The boot ROM uses the last 8K of the chip's RAM. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = 256K
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 256K
}
STACK_BYTES = 2048;
