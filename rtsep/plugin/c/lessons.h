// What the strips were taught, as a session saves it. The records do not depend on the sample rate.
//
// They lie between the host's threads and the rig, and belong to whoever has claimed them. The audio thread never waits
// for them: if they are taken, it plays on and tries again in its next chunk.
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "plugin.h"

typedef struct {
    atomic_flag is_claimed;
    atomic_bool must_import;  // the records are newer than the rig's own lessons
    float records[];          // PLUGIN.record_size for each strip. One that starts with 0 is empty.
} Lessons;

Lessons *lessons_new(void);  // for the caller to free

bool lessons_try_claim(Lessons *lessons);
void lessons_release(Lessons *lessons);

// The rest is not for the audio thread, but may run beside it.

// Bytes for the caller to free, or NULL if there is no memory.
uint8_t *lessons_save(Lessons *lessons, uint32_t *size);
// A strip that the bytes do not mention becomes untaught. Bytes that are damaged change nothing, and give false.
bool lessons_restore(Lessons *lessons, const uint8_t *bytes, size_t size);
void lessons_forget(Lessons *lessons);
// The most bytes that any build of the plugin saves.
size_t lessons_largest_size(void);
