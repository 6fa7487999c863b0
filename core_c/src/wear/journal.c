#include "ictus/journal.h"

#include "../link/bytes.h"

#define TAG UINT32_C(0x014A4349) /* "ICJ", then the format's version */
#define SECTOR_HEAD 16U          /* the tag, a sequence number, the sector's size, a CRC */
#define RECORD_HEAD 8U           /* the kind, a zero, the length, a CRC */
#define GRAIN 8U
#define MOST_FAILURES 3U

static uint32_t address_of(const ictus_flash *flash, uint32_t sector) {
    return flash->start + sector * flash->sector_bytes;
}

static uint32_t padded(uint32_t bytes) {
    return (bytes + GRAIN - 1) / GRAIN * GRAIN;
}

static uint32_t crc_in_flash(const ictus_flash *flash, uint32_t crc, uint32_t address,
                             uint32_t count) {
    uint8_t part[64];
    while (count > 0) {
        const size_t length = count < sizeof part ? (size_t)count : sizeof part;
        flash->read(flash->user, address, part, length);
        crc = ictus_crc32(crc, part, length);
        address += (uint32_t)length;
        count -= (uint32_t)length;
    }
    return crc;
}

/* Sequence numbers start at 1. Returns 0 for a sector that is not the journal's. */
static uint32_t sequence_of(const ictus_flash *flash, uint32_t sector) {
    uint8_t head[SECTOR_HEAD];
    flash->read(flash->user, address_of(flash, sector), head, sizeof head);
    return ictus_get32(head) == TAG && ictus_get32(head + 8) == flash->sector_bytes &&
                   ictus_get32(head + 12) == ictus_crc32(0, head, 12)
               ? ictus_get32(head + 4)
               : 0;
}

typedef struct {
    uint32_t address, next; /* of the record's head, and of the one after */
    uint32_t end;           /* of the sector */
    uint16_t length;
    uint8_t head[RECORD_HEAD];
} cursor;

static void enter(cursor *at, const ictus_flash *flash, uint32_t sector) {
    at->next = address_of(flash, sector) + SECTOR_HEAD;
    at->end = address_of(flash, sector) + flash->sector_bytes;
}

/* Reads the next head. Returns 0 if it is blank, or cannot be a record's. */
static int step(cursor *at, const ictus_flash *flash) {
    at->address = at->next;
    if (at->address == at->end) {
        return 0;
    }
    flash->read(flash->user, at->address, at->head, RECORD_HEAD);
    at->length = ictus_get16(at->head + 2);
    at->next = at->address + RECORD_HEAD + padded(at->length);
    return at->head[1] == 0 && at->next <= at->end;
}

static int is_whole(const cursor *at, const ictus_flash *flash) {
    return ictus_get32(at->head + 4) ==
           crc_in_flash(flash, ictus_crc32(0, at->head, 4), at->address + RECORD_HEAD, at->length);
}

/* Nothing is added after a torn record, since its length may be wrong. */
static uint32_t used_bytes_of(const ictus_flash *flash, uint32_t sector) {
    cursor at;
    enter(&at, flash, sector);
    while (step(&at, flash)) {
        if (!is_whole(&at, flash)) {
            return flash->sector_bytes;
        }
    }
    const int is_blank = at.address != at.end && ictus_get32(at.head) == UINT32_MAX &&
                         ictus_get32(at.head + 4) == UINT32_MAX;
    return is_blank ? at.address - address_of(flash, sector) : flash->sector_bytes;
}

ictus_status ictus_journal_open(ictus_journal *journal, const ictus_flash *flash) {
    if (journal == NULL) {
        return ICTUS_ERROR_NULL;
    }
    journal->flash = NULL;
    if (flash == NULL) {
        return ICTUS_ERROR_NULL;
    }
    if (flash->sector_count < 2 || flash->sector_bytes < 256 || flash->sector_bytes % GRAIN != 0) {
        return ICTUS_ERROR_SETTINGS;
    }
    journal->flash = flash;
    journal->failures = 0;
    journal->sequence = 0;
    journal->sector = flash->sector_count - 1;
    for (uint32_t sector = 0; sector < flash->sector_count; sector++) {
        const uint32_t sequence = sequence_of(flash, sector);
        if (sequence > journal->sequence) {
            journal->sequence = sequence;
            journal->sector = sector;
        }
    }
    journal->used_bytes =
        journal->sequence > 0 ? used_bytes_of(flash, journal->sector) : flash->sector_bytes;
    return ICTUS_OK;
}

/* It erases even a sector that looks blank, which an interrupted erase may have left weak. */
static int begin_sector(ictus_journal *journal) {
    const ictus_flash *flash = journal->flash;
    uint8_t head[SECTOR_HEAD];
    journal->sector = (journal->sector + 1) % flash->sector_count;
    journal->sequence++;
    journal->used_bytes = SECTOR_HEAD;
    uint8_t *at = ictus_put(ictus_put(head, TAG, 4), journal->sequence, 4);
    at = ictus_put(at, flash->sector_bytes, 4);
    (void)ictus_put(at, ictus_crc32(0, head, 12), 4);
    flash->erase(flash->user, address_of(flash, journal->sector));
    flash->write(flash->user, address_of(flash, journal->sector), head, sizeof head);
    return sequence_of(flash, journal->sector) == journal->sequence;
}

static int write_record(ictus_journal *journal, uint8_t kind, const uint8_t *bytes, size_t count) {
    const ictus_flash *flash = journal->flash;
    const size_t whole = count / GRAIN * GRAIN;
    uint8_t group[GRAIN];
    cursor at;
    enter(&at, flash, journal->sector);
    at.next = address_of(flash, journal->sector) + journal->used_bytes;
    journal->used_bytes += RECORD_HEAD + padded((uint32_t)count);

    (void)ictus_put(group, kind | (uint32_t)count << 16, 4);
    (void)ictus_put(group + 4, ictus_crc32(ictus_crc32(0, group, 4), bytes, count), 4);
    flash->write(flash->user, at.next, group, GRAIN);
    if (whole > 0) {
        flash->write(flash->user, at.next + RECORD_HEAD, bytes, whole);
    }
    if (whole < count) {
        for (size_t n = 0; n < GRAIN; n++) {
            group[n] = whole + n < count ? bytes[whole + n] : 0xFF;
        }
        flash->write(flash->user, at.next + RECORD_HEAD + (uint32_t)whole, group, GRAIN);
    }
    return step(&at, flash) && at.head[0] == kind && at.length == count && is_whole(&at, flash);
}

int ictus_journal_append(ictus_journal *journal, uint8_t kind, const uint8_t *bytes, size_t count) {
    const ictus_flash *flash = journal->flash;
    if (flash == NULL || kind == 0 || kind == 0xFF || count != (uint16_t)count ||
        count > flash->sector_bytes - SECTOR_HEAD - RECORD_HEAD) {
        return 0;
    }
    for (; journal->failures < MOST_FAILURES; journal->failures++) {
        const int fits = journal->used_bytes + RECORD_HEAD + count <= flash->sector_bytes;
        if ((fits || begin_sector(journal)) && write_record(journal, kind, bytes, count)) {
            journal->failures = 0;
            return 1;
        }
        journal->used_bytes = flash->sector_bytes;
    }
    return 0;
}

size_t ictus_journal_latest(const ictus_journal *journal, uint8_t kind, uint8_t *bytes, size_t room,
                            uint32_t *age) {
    const ictus_flash *flash = journal->flash;
    const uint32_t sectors = flash == NULL ? 0 : flash->sector_count;
    for (*age = 0; *age < sectors && *age < journal->sequence; ++*age) {
        const uint32_t sector = (journal->sector + sectors - *age) % sectors;
        uint32_t found = 0;
        size_t count = 0;
        cursor at;
        enter(&at, flash, sector);
        const int is_ours = sequence_of(flash, sector) == journal->sequence - *age;
        while (is_ours && step(&at, flash)) {
            if ((kind == 0 || at.head[0] == kind) && is_whole(&at, flash)) {
                found = at.address + RECORD_HEAD;
                count = at.length < room ? at.length : room;
            }
        }
        if (found != 0) {
            flash->read(flash->user, found, bytes, count);
            return count;
        }
    }
    *age = sectors;
    return 0;
}
