#include "lessons.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checksum.h"

// Saved lessons are a header and then, for each strip that was taught, its source's id and its record; little-endian.
// Only this frame is checked here. The kernel checks every value in a record as it imports it.
enum { LESSONS_VERSION = 1 };

typedef struct {
    uint32_t crc;  // of all that follows it
    uint32_t version, count, record_size;
} Header;

static size_t record_bytes(void) { return PLUGIN.record_size * sizeof(float); }

static size_t saved_size(size_t count) { return sizeof(Header) + count * (sizeof(uint32_t) + record_bytes()); }

size_t lessons_largest_size(void) { return saved_size(MAX_BUSES); }

static uint32_t crc_of(const uint8_t *bytes, size_t size) {
    return checksum(bytes + sizeof(uint32_t), size - sizeof(uint32_t));
}

static float *record_of(Lessons *lessons, uint32_t strip) { return lessons->records + strip * PLUGIN.record_size; }

Lessons *lessons_new(void) {
    Lessons *lessons = malloc(sizeof(Lessons) + PLUGIN.source_count * record_bytes());
    if (!lessons) return NULL;
    lessons_release(lessons);
    lessons_forget(lessons);  // which also maps every page before the audio thread needs it
    return lessons;
}

bool lessons_try_claim(Lessons *lessons) { return !atomic_flag_test_and_set(&lessons->is_claimed); }

void lessons_release(Lessons *lessons) { atomic_flag_clear(&lessons->is_claimed); }

// Nobody keeps them for longer than it takes to check and copy them.
static void wait_and_claim(Lessons *lessons) {
    while (!lessons_try_claim(lessons))
        continue;
}

uint8_t *lessons_save(Lessons *lessons, uint32_t *size) {
    uint8_t *bytes = malloc(saved_size(PLUGIN.source_count));
    if (!bytes) return NULL;
    Header header = {.version = LESSONS_VERSION, .record_size = PLUGIN.record_size};
    wait_and_claim(lessons);
    for (uint32_t strip = 0; strip < PLUGIN.source_count; strip++) {
        if (record_of(lessons, strip)[0] == 0) continue;
        uint8_t *entry = bytes + saved_size(header.count++);
        memcpy(entry, &PLUGIN.sources[strip].id, sizeof(uint32_t));
        memcpy(entry + sizeof(uint32_t), record_of(lessons, strip), record_bytes());
    }
    lessons_release(lessons);
    *size = (uint32_t)saved_size(header.count);
    memcpy(bytes, &header, sizeof header);
    header.crc = crc_of(bytes, *size);
    memcpy(bytes, &header, sizeof header);
    return bytes;
}

static void replace(Lessons *lessons, const uint8_t *bytes, uint32_t count) {
    uint32_t placed = 0;
    wait_and_claim(lessons);
    memset(lessons->records, 0, PLUGIN.source_count * record_bytes());
    for (uint32_t index = 0; index < count; index++) {
        const uint8_t *entry = bytes + saved_size(index);
        for (uint32_t strip = 0; strip < PLUGIN.source_count; strip++) {
            if (memcmp(entry, &PLUGIN.sources[strip].id, sizeof(uint32_t))) continue;
            memcpy(record_of(lessons, strip), entry + sizeof(uint32_t), record_bytes());
            placed++;
        }
    }
    lessons->must_import = true;
    lessons_release(lessons);
    if (placed < count)
        fprintf(stderr,
                "%s: the session taught a strip that this build lacks. Build it as before, or saving drops that.\n",
                PLUGIN.name);
}

void lessons_forget(Lessons *lessons) { replace(lessons, NULL, 0); }

bool lessons_restore(Lessons *lessons, const uint8_t *bytes, size_t size) {
    Header header = {0};
    if (size >= sizeof header) memcpy(&header, bytes, sizeof header);
    const bool is_whole = header.version == LESSONS_VERSION && header.record_size == PLUGIN.record_size &&
                          size == saved_size(header.count) && header.crc == crc_of(bytes, size);
    if (is_whole)
        replace(lessons, bytes, header.count);
    else
        fprintf(stderr, "%s: the saved lessons are damaged or from a later rtsep. Open a backup, or teach it again.\n",
                PLUGIN.name);
    return is_whole;
}
