/* Follows a board's memory.ld, for firmware that runs from RAM, and so keeps running while the
 * flash is erased. The board's .boot section copies the image. RAM is laid out as in sections.ld,
 * with the image after the stack. */
ENTRY(boot)
SECTIONS {
    .boot : { KEEP(*(.boot)) . = ALIGN(256); } > FLASH
    stack_top = ORIGIN(RAM) + STACK_BYTES;
    image_in_flash = ADDR(.boot) + SIZEOF(.boot);
    .text stack_top : AT(image_in_flash) {
        image_start = .;
        KEEP(*(.vectors))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
        image_end = .;
    } > RAM
    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    } > RAM
    .data : { *(.data .data.*) } > RAM
    arena_start = bss_end;
    arena_end = ORIGIN(RAM) + LENGTH(RAM);
    /DISCARD/ : { *(.ARM.exidx*) *(.eh_frame) }
}
ASSERT(SIZEOF(.data) == 0, "start-up copies no initialised data: make it const, or set it in code")
ASSERT(STACK_BYTES % 256 == 0, "the vector table follows the stack, and must be aligned to 256")
