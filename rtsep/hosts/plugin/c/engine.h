// One running instance, whatever the format.
#pragma once

#include "buses.h"
#include "lessons.h"
#include "parameters.h"

typedef struct Engine Engine;

// Not for the audio thread, nor beside it.

// NULL, after a line on standard error, if the state file in `folder` or the processor will not do.
// At a sample rate that the plugin was not built for, the engine passes its input through.
Engine *engine_open(const char *folder, double sample_rate);
void engine_close(Engine *engine);
// The lessons stay. If the bundle has changed since it was opened, this is false and the input passes through.
bool engine_set_rate(Engine *engine, double sample_rate);
// Forget all but the controls and the lessons. During a take, this is only engine_clear.
void engine_restart(Engine *engine);

// Not for the audio thread, but it may run beside it.

// The lessons, as `lessons_save` gives them. An unfinished take is among them as far as it has come, and goes on.
uint8_t *engine_save(Engine *engine, uint32_t *size);

// For any thread.

uint32_t engine_latency(const Engine *engine);
// How long the output may go on after the input stops.
uint32_t engine_tail(const Engine *engine);
Lessons *engine_lessons(Engine *engine);
// Ignore a HELD switch or a TRIGGER until it has been off: its value may be a session's.
void engine_distrust(Engine *engine, uint32_t parameter);
// Have the next run drop the audio that the engine still holds, and end its notes. What it has learned stays.
void engine_clear(Engine *engine);

// For the audio thread.

// An offline render starts as after engine_restart, so that each is the same. Its first run reads the state file.
void engine_set_offline(Engine *engine, bool is_offline);
// Set every parameter before each run. Any value will do: it is brought into the parameter's range.
void engine_set(Engine *engine, uint32_t parameter, double value);
// An output parameter, after the last run.
double engine_reading(const Engine *engine, uint32_t parameter);
// Process the frames from `first` up to `end`. `outputs` has the mix, and then a bus for each source.
void engine_run(Engine *engine, const Bus *input, const Bus *outputs, const NoteOutput *notes, uint32_t first,
                uint32_t end);
// Whether a take or an undo has changed what a session would save, since this was last asked.
bool engine_has_news(Engine *engine);
