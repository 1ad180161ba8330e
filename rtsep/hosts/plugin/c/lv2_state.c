// The LV2's state, which is the lessons alone: the host saves the ports.
#include <stdlib.h>

#include "lv2.h"

// It is stored even if nothing was taught, so that the host calls `restore` whenever it opens a session.
static StateStatus save(void *instance, Store *store, void *host, uint32_t flags, const Feature *const *features) {
    (void)flags, (void)features;
    Lv2Instance *self = instance;
    if (!self->urids.lessons) return STATE_NO_FEATURE;
    uint32_t size;
    uint8_t *bytes = engine_save(self->engine, &size);
    if (!bytes) return STATE_ERROR;
    const StateStatus status =
        store(host, self->urids.lessons, bytes, size, self->urids.chunk, STATE_IS_POD | STATE_IS_PORTABLE);
    free(bytes);
    return status;
}

// It may run beside the audio, as it does when some hosts load a preset.
static StateStatus restore(void *instance, Retrieve *retrieve, void *host, uint32_t flags,
                           const Feature *const *features) {
    (void)features;
    Lv2Instance *self = instance;
    if (!self->urids.lessons) return STATE_NO_FEATURE;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        engine_distrust(self->engine, index);  // the host is about to restore the ports, or just has
    size_t size = 0;
    uint32_t type = 0;
    const uint8_t *bytes = retrieve(host, self->urids.lessons, &size, &type, &flags);
    if (!bytes)
        lessons_forget(engine_lessons(self->engine));
    else if (!lessons_restore(engine_lessons(self->engine), bytes, size))
        return type == self->urids.chunk ? STATE_ERROR : STATE_BAD_TYPE;
    return STATE_SUCCESS;
}

const StateInterface STATE_INTERFACE = {save, restore};
