// The notes that a host has been sent, so that each one's end reaches it too, whatever happens in between.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { MIDI_CHANNELS = 16, MIDI_PITCHES = 128, MIDI_LOUDEST = 127 };

typedef struct {
    int64_t frame, channel, pitch, velocity;  // a velocity of 0 ends the note
} Note;

typedef struct {
    bool (*send)(void *host, Note note);  // false if the host has no room for it; NULL if it takes no notes
    void *host;
} NoteOutput;

typedef struct {
    uint8_t keys[MIDI_CHANNELS][MIDI_PITCHES];
    bool has_overdue;
} Keyboard;

void keyboard_play(Keyboard *keyboard, const NoteOutput *output, Note note);
// Every note that sounds becomes overdue.
void keyboard_release(Keyboard *keyboard);
// Send the ends that were released or found no room, as far as there is room now.
void keyboard_end_overdue(Keyboard *keyboard, const NoteOutput *output, uint32_t frame);
