// What the strips were taught, as a session saves it. The records do not depend on the sample rate.
//
// They lie between the host's threads and the rig, and belong, with the rig's teacher, to whoever has claimed them. The
// audio thread never waits for them: if they are taken, it plays on and tries again in its next chunk.
//
// What cannot be played is never dropped: its bytes are saved again as they came.
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "plugin.h"

typedef struct {
    uint8_t *start;
    size_t size;
} Bytes;

typedef struct {
    atomic_flag is_claimed;
    atomic_uint waiting;          // threads, to which the audio thread gives way
    atomic_bool must_import;      // the records are newer than the rig's own lessons
    Bytes entries;                // those that were last restored
    bool is_left_out[MAX_BUSES];  // the strip has one of those, and the kernel has not accepted it
    Bytes unread;                 // saved lessons whose frame failed its check
    bool was_refused;             // in the last restore
    float records[];              // PLUGIN.record_size for each strip. One that starts with 0 is empty.
} Lessons;

Lessons *lessons_new(void);
void lessons_free(Lessons *lessons);

bool lessons_try_claim(Lessons *lessons);
void lessons_release(Lessons *lessons);
// With the claim, after the kernel has imported the records and emptied those that it refuses.
void lessons_note_import(Lessons *lessons);

// The rest is not for the audio thread, but may run beside it.

void lessons_claim(Lessons *lessons);
// With the claim. Bytes for the caller to free, or NULL if there is no memory.
uint8_t *lessons_save(Lessons *lessons, uint32_t *size);
// A strip that the bytes do not mention becomes untaught. Bytes that are damaged change no strip, and give false.
bool lessons_restore(Lessons *lessons, const uint8_t *bytes, size_t size);
void lessons_forget(Lessons *lessons);
