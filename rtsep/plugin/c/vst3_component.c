// The VST3 component: its buses, and the state that a session saves.
#include <string.h>

#include "vst3.h"

// A saved state is a header and then `count` entries, little-endian. It may lack parameters, or have others.
enum { STATE_VERSION = 1 };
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

static Result get_controller_class_id(void *object, Uid id) {
    (void)object, (void)id;
    return NOT_IMPLEMENTED;  // this object is its own controller
}

static Result set_io_mode(void *object, int32_t mode) {
    (void)object, (void)mode;
    return NOT_IMPLEMENTED;
}

static int32_t get_bus_count(void *object, int32_t media, int32_t direction) {
    (void)object;
    if (media != AUDIO_MEDIA) return 0;
    return direction == INPUT_BUS ? 1 : direction == OUTPUT_BUS ? 1 + (int32_t)PLUGIN.source_count : 0;
}

static Result get_bus_info(void *object, int32_t media, int32_t direction, int32_t index, BusInfo *info) {
    const Instance *self = object;
    if (index < 0 || index >= get_bus_count(object, media, direction)) return INVALID_ARGUMENT;
    *info = (BusInfo){
        .media = media,
        .direction = direction,
        .channels = (int32_t)count_channels(self->speakers[direction][index]),
        .type = index ? AUX_BUS : MAIN_BUS,
        .flags = ACTIVE_BY_DEFAULT,
    };
    const uint16_t *main_name = direction == INPUT_BUS ? u"Input" : u"Mix";
    copy_text(info->name, sizeof info->name / sizeof *info->name, index ? PLUGIN.sources[index - 1] : main_name);
    return OK;
}

static Result get_routing_info(void *object, void *input, void *output) {
    (void)object, (void)input, (void)output;
    return NOT_IMPLEMENTED;
}

// Whichever buses the host gives buffers for are written.
static Result activate_bus(void *object, int32_t media, int32_t direction, int32_t index, uint8_t on) {
    (void)on;
    return index >= 0 && index < get_bus_count(object, media, direction) ? OK : INVALID_ARGUMENT;
}

static Result set_active(void *object, uint8_t on) {
    Instance *self = object;
    if (!on) {
        self->plays_on = false;
        return OK;
    }
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        self->played[index] = self->saved[index];
    if (!self->plays_on) engine_restart(self->engine);
    return OK;
}

static bool read_whole(Stream *stream, void *bytes, int32_t size) {
    int32_t done = 0;
    return (*stream)->read(stream, bytes, size, &done) == OK && done == size;
}

static bool write_whole(Stream *stream, void *bytes, int32_t size) {
    int32_t done = 0;
    return (*stream)->write(stream, bytes, size, &done) == OK && done == size;
}

// A state that is cut short or from a later version changes nothing.
static Result set_state(void *object, Stream *stream) {
    Instance *self = object;
    StateHeader header;
    if (!stream || !read_whole(stream, &header, sizeof header)) return DECLINED;
    if (memcmp(header.magic, MAGIC, sizeof MAGIC) || header.version != STATE_VERSION) return DECLINED;
    double values[MAX_PARAMETERS];
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        values[index] = PLUGIN.parameters[index].if_not_saved;
    for (uint32_t count = 0; count < header.count; count++) {
        StateEntry entry;
        if (!read_whole(stream, &entry, sizeof entry)) return DECLINED;
        const Parameter *parameter = find_parameter(entry.id);
        if (parameter) values[parameter - PLUGIN.parameters] = parameter_clamped(parameter, entry.value);
    }
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        self->saved[index] = self->played[index] = values[index];
    return OK;
}

static Result get_state(void *object, Stream *stream) {
    Instance *self = object;
    StateHeader header = {.version = STATE_VERSION, .count = PLUGIN.parameter_count};
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    if (!stream || !write_whole(stream, &header, sizeof header)) return DECLINED;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        StateEntry entry = {.id = PLUGIN.parameters[index].id, .value = self->saved[index]};
        if (!write_whole(stream, &entry, sizeof entry)) return DECLINED;
    }
    return OK;
}

const Component COMPONENT = {
    .unknown = {query_instance, retain_instance, release_instance},
    .initialize = initialize_instance,
    .terminate = terminate_instance,
    .get_controller_class_id = get_controller_class_id,
    .set_io_mode = set_io_mode,
    .get_bus_count = get_bus_count,
    .get_bus_info = get_bus_info,
    .get_routing_info = get_routing_info,
    .activate_bus = activate_bus,
    .set_active = set_active,
    .set_state = set_state,
    .get_state = get_state,
};
