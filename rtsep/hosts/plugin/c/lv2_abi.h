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

typedef enum { STATE_SUCCESS, STATE_ERROR, STATE_BAD_TYPE, STATE_NO_FEATURE = 4 } StateStatus;
enum { STATE_IS_POD = 1, STATE_IS_PORTABLE = 2 };

typedef StateStatus Store(void *host, uint32_t key, const void *value, size_t size, uint32_t type, uint32_t flags);
typedef const void *Retrieve(void *host, uint32_t key, size_t *size, uint32_t *type, uint32_t *flags);

typedef struct {
    StateStatus (*save)(void *instance, Store *store, void *host, uint32_t flags, const Feature *const *features);
    StateStatus (*restore)(void *instance, Retrieve *retrieve, void *host, uint32_t flags,
                           const Feature *const *features);
} StateInterface;
