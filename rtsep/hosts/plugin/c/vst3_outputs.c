// What the VST3 gives a host besides audio: notes, and the readings of its output parameters.
#include "vst3.h"

bool send_note(void *host, Note note) {
    Events *events = host;
    Event event = {
        .frame = (int32_t)note.frame, .type = note.velocity ? NOTE_ON_EVENT : NOTE_OFF_EVENT, .largest = {0}};
    event.on.channel = (int16_t)note.channel;  // both kinds start alike
    event.on.pitch = (int16_t)note.pitch;
    if (note.velocity) {
        event.on.velocity = (float)note.velocity / MIDI_LOUDEST;
        event.on.id = NO_NOTE_ID;
    } else {
        event.off.id = NO_NOTE_ID;
    }
    return (*events)->add_event(events, &event) == OK;
}

// Those that have changed. After a change of the lessons each status is sent, so that the controller is sure to be
// called. Bitwig takes each for an edit, which empties its undo history, so the meters rest unless the user switches
// them on.
void send_readings(Instance *self, Changes *changes, int32_t frame) {
    const bool has_news = engine_has_news(self->engine);
    if (has_news) self->is_dirty = true;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        const Parameter *parameter = &PLUGIN.parameters[index];
        if (!parameter->is_output) continue;
        self->saved[index] = engine_reading(self->engine, index);
        const bool is_status = parameter->kind == LIST;
        const double value = is_status || self->played[PLUGIN.meters] > 0 ? self->saved[index] : parameter->initial;
        if (!changes || (value == self->sent[index] && !(has_news && is_status))) continue;
        int32_t place;
        Queue *queue = (*changes)->add_queue(changes, &parameter->id, &place);
        if (queue && (*queue)->add_point(queue, frame, normalized_value(parameter, value), &place) == OK)
            self->sent[index] = value;
    }
}
