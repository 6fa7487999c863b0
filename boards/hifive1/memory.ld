ENTRY(reset)
MEMORY {
    /* The boot loader jumps here. On a Rev B it is 0x20010000, with 4032K. */
    FLASH (rx) : ORIGIN = 0x20400000, LENGTH = 12M
    RAM (rw) : ORIGIN = 0x80000000, LENGTH = 16K
}
STACK_BYTES = 768;
