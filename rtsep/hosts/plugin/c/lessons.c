#include "lessons.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checksum.h"

// Saved lessons are a header and then, for each strip that was taught, its source's id and its record; little-endian.
// Only this frame is checked here. The kernel checks every value in a record as it imports it.
// Version 2 is written only when bytes that could not be read follow the entries.
enum { PLAIN_VERSION = 1, UNREAD_VERSION = 2 };

typedef struct {
    uint32_t crc;  // of all that follows it
    uint32_t version, count, record_size;
} Header;

static size_t record_bytes(void) { return PLUGIN.record_size * sizeof(float); }

static size_t entry_bytes(void) { return sizeof(uint32_t) + record_bytes(); }

static uint32_t crc_of(const uint8_t *bytes, size_t size) {
    return checksum(bytes + sizeof(uint32_t), size - sizeof(uint32_t));
}

static float *record_of(Lessons *lessons, uint32_t strip) { return lessons->records + strip * PLUGIN.record_size; }

// The source count, if this build has no such strip.
static uint32_t strip_of(const uint8_t *entry) {
    uint32_t strip = 0;
    while (strip < PLUGIN.source_count && memcmp(entry, &PLUGIN.sources[strip].id, sizeof(uint32_t)))
        strip++;
    return strip;
}

static uint8_t *put(uint8_t *to, const void *from, size_t size) {
    return size ? (uint8_t *)memcpy(to, from, size) + size : to;
}

static void keep(Bytes *kept, const uint8_t *bytes, size_t size) {
    free(kept->start);
    kept->start = size ? malloc(size) : NULL;
    kept->size = kept->start ? size : 0;
    put(kept->start, bytes, kept->size);
}

Lessons *lessons_new(void) {
    Lessons *lessons = calloc(1, sizeof(Lessons) + PLUGIN.source_count * record_bytes());
    if (!lessons) return NULL;
    lessons_release(lessons);
    lessons_forget(lessons);  // which also maps every page before the audio thread needs it
    return lessons;
}

void lessons_free(Lessons *lessons) {
    if (!lessons) return;
    free(lessons->entries.start);
    free(lessons->unread.start);
    free(lessons);
}

bool lessons_try_claim(Lessons *lessons) {
    return !lessons->waiting && !atomic_flag_test_and_set(&lessons->is_claimed);
}

void lessons_release(Lessons *lessons) { atomic_flag_clear(&lessons->is_claimed); }

// The audio thread keeps them for one chunk.
void lessons_claim(Lessons *lessons) {
    lessons->waiting++;
    while (atomic_flag_test_and_set(&lessons->is_claimed))
        continue;
    lessons->waiting--;
}

void lessons_note_import(Lessons *lessons) {
    for (uint32_t strip = 0; strip < PLUGIN.source_count; strip++)
        if (record_of(lessons, strip)[0] != 0) lessons->is_left_out[strip] = false;
}

uint8_t *lessons_save(Lessons *lessons, uint32_t *size) {
    const Bytes entries = lessons->entries, unread = lessons->unread;
    uint8_t *bytes = malloc(sizeof(Header) + PLUGIN.source_count * entry_bytes() + entries.size + unread.size);
    if (!bytes) return NULL;
    uint8_t *const first = bytes + sizeof(Header), *end = first;
    for (uint32_t strip = 0; strip < PLUGIN.source_count; strip++)
        if (record_of(lessons, strip)[0] != 0)
            end = put(put(end, &PLUGIN.sources[strip].id, sizeof(uint32_t)), record_of(lessons, strip), record_bytes());
    for (size_t place = 0; place < entries.size; place += entry_bytes()) {
        const uint32_t strip = strip_of(entries.start + place);
        if (strip == PLUGIN.source_count || (lessons->is_left_out[strip] && record_of(lessons, strip)[0] == 0))
            end = put(end, entries.start + place, entry_bytes());
    }
    Header header = {
        .version = unread.size ? UNREAD_VERSION : PLAIN_VERSION,
        .count = (uint32_t)((size_t)(end - first) / entry_bytes()),
        .record_size = PLUGIN.record_size,
    };
    const bool is_all_unread = unread.size && !header.count;  // saved bare, a later rtsep may still open them
    *size = (uint32_t)(put(is_all_unread ? bytes : end, unread.start, unread.size) - bytes);
    if (is_all_unread) return bytes;
    memcpy(bytes, &header, sizeof header);
    header.crc = crc_of(bytes, *size);
    memcpy(bytes, &header, sizeof header);
    return bytes;
}

// `size` bytes of entries, and then `unread` more.
static void replace(Lessons *lessons, const uint8_t *entries, size_t size, size_t unread) {
    bool lacks_a_strip = false;
    lessons_claim(lessons);
    memset(lessons->records, 0, PLUGIN.source_count * record_bytes());
    memset(lessons->is_left_out, 0, sizeof lessons->is_left_out);
    for (size_t place = 0; place < size; place += entry_bytes()) {
        const uint32_t strip = strip_of(entries + place);
        lacks_a_strip |= strip == PLUGIN.source_count;
        if (strip == PLUGIN.source_count) continue;
        memcpy(record_of(lessons, strip), entries + place + sizeof(uint32_t), record_bytes());
        lessons->is_left_out[strip] = true;
    }
    keep(&lessons->entries, entries, size);
    keep(&lessons->unread, unread ? entries + size : NULL, unread);
    lessons->was_refused = false;
    lessons->must_import = true;
    lessons_release(lessons);
    if (lacks_a_strip)
        fprintf(stderr, "%s: the session taught a strip that this build lacks. Build it as before to hear that.\n",
                PLUGIN.name);
}

void lessons_forget(Lessons *lessons) { replace(lessons, NULL, 0, 0); }

bool lessons_restore(Lessons *lessons, const uint8_t *bytes, size_t size) {
    Header header = {0};
    if (size >= sizeof header) memcpy(&header, bytes, sizeof header);
    const uint64_t end = sizeof header + (uint64_t)header.count * entry_bytes();
    if (end <= size && header.version == (end < size ? UNREAD_VERSION : PLAIN_VERSION) &&
        header.record_size == PLUGIN.record_size && header.crc == crc_of(bytes, size)) {
        replace(lessons, bytes + sizeof header, (size_t)end - sizeof header, size - (size_t)end);
        return true;
    }
    lessons_claim(lessons);
    keep(&lessons->unread, bytes, size);
    lessons->was_refused = true;
    lessons_release(lessons);
    fprintf(stderr, "%s: the saved lessons are damaged or from a later rtsep. Open a backup, or teach it again.\n",
            PLUGIN.name);
    return false;
}
