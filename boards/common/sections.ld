/* Follows a board's memory.ld. The stack lies at the start of RAM, so that an overflow faults
 * instead of overwriting data. What is left of RAM is the arena for the host's configuration. */
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.*) } > FLASH
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) . = ALIGN(4); } > FLASH
    stack_top = ORIGIN(RAM) + STACK_BYTES;
    .bss stack_top (NOLOAD) : {
        bss_start = .;
        *(.sbss .sbss.* .bss .bss.* COMMON)
        . = ALIGN(4);
        bss_end = .;
    } > RAM
    .data : { *(.data .data.* .sdata .sdata.*) } > RAM
    arena_start = bss_end;
    arena_end = ORIGIN(RAM) + LENGTH(RAM);
    /DISCARD/ : { *(.ARM.exidx*) *(.eh_frame) }
}
ASSERT(SIZEOF(.data) == 0, "start-up copies no initialised data: make it const, or set it in code")
