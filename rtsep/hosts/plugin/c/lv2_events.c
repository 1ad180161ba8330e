// The LV2's port of events: notes as MIDI, and news that the state has changed.
#include "lv2.h"

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, EMPTY_SIZE = sizeof(Sequence) - sizeof(Atom) };

static bool append(Lv2Instance *self, AtomEvent event) {
    if (self->events_used == self->events_room) return false;
    self->events->events[self->events_used++] = event;
    self->events->atom.size += sizeof event;
    return true;
}

static bool send_midi(void *instance, Note note) {
    Lv2Instance *self = instance;
    const uint8_t status = (uint8_t)((note.velocity ? NOTE_ON : NOTE_OFF) | note.channel);
    AtomEvent event = {.frame = note.frame, .midi = {status, (uint8_t)note.pitch, (uint8_t)note.velocity}};
    event.atom = (Atom){sizeof event.midi, self->urids.midi_event};
    return append(self, event);
}

NoteOutput begin_events(Lv2Instance *self) {
    const uint32_t capacity = self->events ? self->events->atom.size : 0;  // as the host has left it
    self->events_used = self->events_room = 0;
    if (capacity < EMPTY_SIZE) return (NoteOutput){0};
    *self->events = (Sequence){.atom = {EMPTY_SIZE, self->urids.sequence}};
    if (!self->urids.sequence) return (NoteOutput){0};
    // Some hosts count the atom's own header in the capacity.
    if (capacity > sizeof(Sequence)) self->events_room = (uint32_t)((capacity - sizeof(Sequence)) / sizeof(AtomEvent));
    return (NoteOutput){send_midi, self};
}

bool send_state_changed(Lv2Instance *self, uint32_t frame) {
    AtomEvent event = {.frame = frame, .object = {.type = self->urids.state_changed}};
    event.atom = (Atom){sizeof event.object, self->urids.object};
    return append(self, event);
}
