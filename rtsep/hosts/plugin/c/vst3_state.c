// What a VST3 session saves: a header and `count` entries, then the size of the lessons and the lessons; little-endian.
// It may lack parameters, or have others. Version 1 ends after the entries.
#include <stdlib.h>
#include <string.h>

#include "vst3.h"

enum { FIRST_VERSION = 1, STATE_VERSION = 2, MOST_BYTES = 1 << 24 };
static const char MAGIC[4] = {'r', 't', 's', 'p'};

typedef struct {
    char magic[sizeof MAGIC];
    uint32_t version, count;
} StateHeader;

typedef struct {
    uint32_t id;
    uint32_t reserved;
    double value;  // in the parameter's own unit
} StateEntry;

// A stream may give less than it was asked for, and still have more.
static uint32_t read_up_to(Stream *stream, void *bytes, uint32_t size) {
    uint32_t got = 0;
    for (int32_t done; got < size; got += (uint32_t)done) {
        done = 0;
        const Result result = (*stream)->read(stream, (char *)bytes + got, (int32_t)(size - got), &done);
        if (done <= 0) break;
        if (result != OK) return got + (uint32_t)done;
    }
    return got;
}

static bool read_whole(Stream *stream, void *bytes, uint32_t size) { return read_up_to(stream, bytes, size) == size; }

static bool write_whole(Stream *stream, void *bytes, uint32_t size) {
    int32_t done = 0;
    return (*stream)->write(stream, bytes, (int32_t)size, &done) == OK && done == (int32_t)size;
}

static bool read_values(Stream *stream, uint32_t count, double values[MAX_PARAMETERS]) {
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        values[index] = PLUGIN.parameters[index].if_not_saved;
    for (StateEntry entry; count > 0; count--) {
        if (!read_whole(stream, &entry, sizeof entry)) return false;
        const Parameter *parameter = find_parameter(entry.id);
        if (parameter) values[parameter - PLUGIN.parameters] = parameter_clamped(parameter, entry.value);
    }
    return true;
}

// From `head`, and as many of the stream's next `size` bytes as it has.
static void read_lessons(Instance *self, const void *head, uint32_t head_size, Stream *stream, uint32_t size) {
    size = size < MOST_BYTES ? size : MOST_BYTES;
    uint8_t *bytes = malloc(head_size + size + 1);
    if (!bytes) return;
    memcpy(bytes, head, head_size);
    lessons_restore(engine_lessons(self->engine), bytes, head_size + read_up_to(stream, bytes + head_size, size));
    free(bytes);
}

// Damaged lessons do not cost the session its controls. A state of a later version is kept whole, as unread lessons.
Result set_state(void *object, Stream *stream) {
    Instance *self = object;
    StateHeader header;
    double values[MAX_PARAMETERS];
    if (!stream || !read_whole(stream, &header, sizeof header) || memcmp(header.magic, MAGIC, sizeof MAGIC))
        return DECLINED;
    if (header.version < FIRST_VERSION || header.version > STATE_VERSION) {
        read_lessons(self, &header, sizeof header, stream, MOST_BYTES);
        return DECLINED;
    }
    if (!read_values(stream, header.count, values)) return DECLINED;
    uint32_t size;
    if (header.version == FIRST_VERSION)
        lessons_forget(engine_lessons(self->engine));
    else
        read_lessons(self, "", 0, stream, read_whole(stream, &size, sizeof size) ? size : 0);
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        const Parameter *parameter = &PLUGIN.parameters[index];
        if (!parameter->is_output) self->saved[index] = self->played[index] = values[index];
        if (is_gesture(parameter) && values[index] > 0) engine_distrust(self->engine, index);
    }
    return OK;
}

static bool write_values(Stream *stream, const Instance *self) {
    StateHeader header = {.version = STATE_VERSION};
    StateEntry entries[MAX_PARAMETERS];
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        if (!PLUGIN.parameters[index].is_output)
            entries[header.count++] = (StateEntry){.id = PLUGIN.parameters[index].id, .value = self->saved[index]};
    return write_whole(stream, &header, sizeof header) &&
           write_whole(stream, entries, header.count * (uint32_t)sizeof *entries);
}

Result get_state(void *object, Stream *stream) {
    Instance *self = object;
    uint32_t size;
    uint8_t *lessons = engine_save(self->engine, &size);
    const bool is_whole = stream && lessons && write_values(stream, self) && write_whole(stream, &size, sizeof size) &&
                          write_whole(stream, lessons, size);
    free(lessons);
    return is_whole ? OK : DECLINED;
}
