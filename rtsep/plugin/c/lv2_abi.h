// The parts of the LV2 binary interface that we use: of its core, and of the URID, atom and state extensions.
#pragma once

#include <stddef.h>
#include <stdint.h>

#define LV2_EXTENSION(name) "http://lv2plug.in/ns/ext/" name

typedef struct {
    const char *uri;
    void *data;
} Feature;

typedef struct Descriptor {
    const char *uri;
    void *(*instantiate)(const struct Descriptor *, double sample_rate, const char *bundle,
                         const Feature *const *features);
    void (*connect_port)(void *instance, uint32_t port, void *data);
    void (*activate)(void *instance);
    void (*run)(void *instance, uint32_t frames);
    void (*deactivate)(void *instance);
    void (*cleanup)(void *instance);
    const void *(*extension_data)(const char *uri);
} Descriptor;

typedef struct {
    void *host;
    uint32_t (*map)(void *host, const char *uri);
} UridMap;

typedef struct {
    uint32_t size, type;  // the size is that of what follows
} Atom;

// Both kinds that we send have a body that pads to 8 bytes.
typedef struct {
    int64_t frame;
    Atom atom;
    union {
        uint8_t midi[3];
        struct {
            uint32_t id, type;
        } object;
    };
} AtomEvent;

typedef struct {
    Atom atom;
    uint32_t unit, padding;
    AtomEvent events[];
} Sequence;
