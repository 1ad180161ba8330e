#include "notes.h"

enum { SILENT, SOUNDING, OVERDUE };

static bool send(const NoteOutput *output, Note note) { return output->send && output->send(output->host, note); }

void keyboard_play(Keyboard *keyboard, const NoteOutput *output, Note note) {
    uint8_t *key = &keyboard->keys[note.channel][note.pitch];
    if (*key != SILENT) *key = send(output, (Note){note.frame, note.channel, note.pitch, 0}) ? SILENT : OVERDUE;
    if (*key == SILENT && note.velocity && send(output, note)) *key = SOUNDING;
    keyboard->has_overdue |= *key == OVERDUE;
}

void keyboard_release(Keyboard *keyboard) {
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        for (int pitch = 0; pitch < MIDI_PITCHES; pitch++)
            if (keyboard->keys[channel][pitch] == SOUNDING) keyboard->keys[channel][pitch] = OVERDUE;
    keyboard->has_overdue = true;
}

void keyboard_end_overdue(Keyboard *keyboard, const NoteOutput *output, uint32_t frame) {
    if (!keyboard->has_overdue || !output->send) return;
    keyboard->has_overdue = false;
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        for (int pitch = 0; pitch < MIDI_PITCHES; pitch++)
            if (keyboard->keys[channel][pitch] == OVERDUE)
                keyboard_play(keyboard, output, (Note){frame, channel, pitch, 0});
}
