#include "engine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checksum.h"
#include "cpu.h"
#include "state_file.h"

struct Engine {
    Process *process;  // NULL while the input is passed through
    Table *table;      // of the rig
    const Image *image;
    double sample_rate;
    atomic_uint latency, tail;  // copies, since another thread may ask while the rig is being replaced
    bool has_run, has_news;
    bool is_offline, was_offline;  // the host's next run, and its last
    atomic_bool must_clear;
    int64_t recorded_changes;  // the rig's count of changes, when its lessons were last the same as the records
    Lessons *lessons;
    Keyboard keyboard;
    Gesture gestures[MAX_PARAMETERS];
    char folder[LONGEST_PATH];
};

static bool refuse(const char *reason) {
    fprintf(stderr, "%s: %s\n", PLUGIN.name, reason);
    return false;
}

static const Image *image_for(double sample_rate) {
    for (uint32_t index = 0; index < PLUGIN.image_count; index++)
        if (fabs(sample_rate - PLUGIN.images[index].sample_rate) < 1) return &PLUGIN.images[index];
    return NULL;
}

static void stop_separating(Engine *engine) {
    engine->process = NULL;
    engine->latency = engine->tail = 0;
    keyboard_release(&engine->keyboard);
}

// Put a new rig in place of the present one, with the same controls. A failure changes nothing.
static bool load(Engine *engine, double sample_rate) {
    Process *process = choose_kernel();
    if (!process) return refuse("built for another processor. Build it on this computer, or with --portable.");
    const Image *own = image_for(sample_rate);
    const Image *image = own ? own : &PLUGIN.images[0];  // passing through needs only its buffers
    Table *table = open_rig(engine->folder, image);
    if (!table) return refuse("its state file is missing, damaged or from another build. Run `rtsep plugin` again.");
    table->records = engine->lessons->records;
    table->record_count = PLUGIN.source_count;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        const Parameter *parameter = &PLUGIN.parameters[index];
        const bool is_kept = engine->table && !parameter->is_output;
        table->values[parameter->slot] = is_kept ? engine->table->values[parameter->slot] : parameter->initial;
    }
    close_rig(engine->table, engine->image);
    engine->table = table;
    engine->image = image;
    engine->process = own ? process : NULL;
    engine->latency = own ? (uint32_t)table->latency : 0;
    engine->tail = own ? (uint32_t)table->settling : 0;
    engine->sample_rate = sample_rate;
    engine->has_run = engine->must_clear = false;
    engine->lessons->must_import = true;
    keyboard_release(&engine->keyboard);
    return true;
}

// After an exception the rig may be half updated, so it is not run again.
static bool call_kernel(Engine *engine, Job job, uint32_t frames, uint32_t channels) {
    void *result, *exception;
    if (engine->process && engine->process(&result, &exception, engine->table, job, frames, channels))
        stop_separating(engine);
    return engine->process;
}

// Claim the records, and put in them all that the rig has, with its unfinished take. No more audio may ever come.
static void claim_with_take(Engine *engine) {
    lessons_claim(engine->lessons);
    if (!engine->lessons->must_import && call_kernel(engine, EXPORT_LESSONS, 0, 0))
        call_kernel(engine, EXPORT_TAKE, 0, 0);
}

uint8_t *engine_save(Engine *engine, uint32_t *size) {
    claim_with_take(engine);
    uint8_t *bytes = lessons_save(engine->lessons, size);
    lessons_release(engine->lessons);
    return bytes;
}

// Start again as a session that was saved now and opened would. A take that is being played is not cut short for that.
static void start_afresh(Engine *engine) {
    if (!engine->process) return;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        if (PLUGIN.parameters[index].kind == HELD && engine->table->values[PLUGIN.parameters[index].slot] > 0) return;
    const uint8_t *records = (const uint8_t *)engine->lessons->records;
    const size_t size = PLUGIN.source_count * PLUGIN.record_size * sizeof(float);
    const uint32_t before = checksum(records, size);
    claim_with_take(engine);  // which also keeps a thread that saves away from the old rig
    engine->has_news |= checksum(records, size) != before;
    load(engine, engine->sample_rate);
    lessons_release(engine->lessons);
}

bool engine_set_rate(Engine *engine, double sample_rate) {
    if (engine->table && sample_rate == engine->sample_rate) return true;  // which keeps what the engine has adapted
    claim_with_take(engine);
    lessons_release(engine->lessons);
    if (!load(engine, sample_rate)) {  // a host may process in spite of our answer
        stop_separating(engine);
        engine->sample_rate = NAN;
        return false;
    }
    if (!engine->process)
        fprintf(stderr, "%s: cannot separate at %g Hz, so the input passes through.\n", PLUGIN.name, sample_rate);
    return true;
}

Engine *engine_open(const char *folder, double sample_rate) {
    Engine *engine = calloc(1, sizeof(Engine));
    if (engine && (engine->lessons = lessons_new())) {
        snprintf(engine->folder, LONGEST_PATH, "%s", folder);  // if that cuts it, the file's name will not fit either
        if (engine_set_rate(engine, sample_rate)) return engine;
    }
    engine_close(engine);
    return NULL;
}

void engine_close(Engine *engine) {
    if (!engine) return;
    close_rig(engine->table, engine->image);
    lessons_free(engine->lessons);
    free(engine);
}

uint32_t engine_latency(const Engine *engine) { return engine->latency; }

uint32_t engine_tail(const Engine *engine) { return engine->tail; }

Lessons *engine_lessons(Engine *engine) { return engine->lessons; }

void engine_distrust(Engine *engine, uint32_t parameter) { engine->gestures[parameter].is_stale = true; }

void engine_clear(Engine *engine) { engine->must_clear = true; }

void engine_set_offline(Engine *engine, bool is_offline) { engine->is_offline = is_offline; }

void engine_set(Engine *engine, uint32_t parameter, double value) {
    parameter_apply(&PLUGIN.parameters[parameter], value, &engine->gestures[parameter], engine->table->values);
}

double engine_reading(const Engine *engine, uint32_t index) {
    const Parameter *parameter = &PLUGIN.parameters[index];
    return parameter_clamped(parameter, engine->table->values[parameter->slot]);
}

bool engine_has_news(Engine *engine) {
    const bool has_news = engine->has_news;
    engine->has_news = false;
    return has_news;
}

// Bring the rig and the claimed records into agreement. A session wins over a take.
static void exchange_lessons(Engine *engine) {
    Lessons *lessons = engine->lessons;
    if (engine->process && (lessons->must_import || *engine->table->lesson_changes != engine->recorded_changes)) {
        const bool is_import = atomic_exchange(&lessons->must_import, false);
        call_kernel(engine, is_import ? IMPORT_LESSONS : EXPORT_LESSONS, 0, 0);
        if (is_import) lessons_note_import(lessons);
        engine->recorded_changes = *engine->table->lesson_changes;
        engine->has_news |= !is_import;
    }
    for (uint32_t strip = 0; strip < PLUGIN.source_count; strip++)
        engine->table->is_damaged[strip] = lessons->was_refused || lessons->is_left_out[strip];
}

// While another thread has the records, the sound goes on and only the teacher waits.
static bool play(Engine *engine, Job job, uint32_t frames, uint32_t channels) {
    const bool has_lessons = lessons_try_claim(engine->lessons);
    *engine->table->is_paused = !has_lessons;
    if (has_lessons) exchange_lessons(engine);
    const bool has_played = call_kernel(engine, job, frames, channels);
    if (has_lessons) {
        exchange_lessons(engine);
        lessons_release(engine->lessons);
    }
    return has_played;
}

static void play_chunk(Engine *engine, uint32_t channels, const NoteOutput *notes, uint32_t first, uint32_t frames) {
    const Table *table = engine->table;
    if (atomic_exchange(&engine->must_clear, false) && engine->has_run) {
        call_kernel(engine, CLEAR, 0, 0);
        keyboard_release(&engine->keyboard);
    }
    keyboard_end_overdue(&engine->keyboard, notes, first);
    engine->has_run = true;
    if (!play(engine, notes->send ? PLAY_WITH_NOTES : PLAY, frames, channels)) {
        pass_through(table);
        return;
    }
    for (int64_t index = 0; index < *table->note_count; index++) {
        Note note = table->notes[index];
        note.frame += first;
        keyboard_play(&engine->keyboard, notes, note);
    }
}

void engine_run(Engine *engine, const Bus *input, const Bus *outputs, const NoteOutput *notes, uint32_t first,
                uint32_t end) {
    if (first >= end) return;
    const bool is_new_render = !engine->was_offline || engine->must_clear || engine->lessons->must_import;
    if (engine->is_offline && is_new_render) start_afresh(engine);
    engine->was_offline = engine->is_offline;
    gestures_settle(engine->gestures);
    const Table *table = engine->table;
    for (uint32_t frames; first < end; first += frames) {
        frames = end - first < table->chunk ? end - first : (uint32_t)table->chunk;
        read_input(table, input, first, frames);
        play_chunk(engine, input->channels, notes, first, frames);
        write_outputs(table, outputs, first, frames);
    }
}

void engine_restart(Engine *engine) {
    if (engine->has_run) start_afresh(engine);
    engine_clear(engine);
    if (engine->has_run) return;
    // A new rig fills all its strips in one call, which is better made here than on the audio thread.
    play(engine, PLAY, 0, 2);
}
