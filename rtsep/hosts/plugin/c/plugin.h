// What differs from one plugin to the next. `rtsep plugin` writes the definition of PLUGIN, in description.py.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

enum { CPUID_WORDS = 3, LONGEST_PATH = 4096 };
enum { MAX_BUSES = 16, MAX_PARAMETERS = 160 };  // the definition checks that it fits

typedef struct {
    uint32_t id;           // what a saved lesson knows it by
    const uint16_t *name;  // UTF-16
} Source;

// From parameters.py. The last three are all switches.
typedef enum { SLIDER, DECIBELS, LIST, SWITCH, HELD, TRIGGER } ParameterKind;

typedef struct {
    uint32_t id;
    uint32_t slot;                // in the rig's values
    int32_t group;                // its strip, from 1, or 0 for the main controls
    const uint16_t *name, *unit;  // UTF-16
    double initial, low, high;
    double if_not_saved;  // in a VST3 session that lacks it
    ParameterKind kind;
    bool is_output;
    const char *const *choices;  // of a list, in ASCII
} Parameter;

typedef enum {
    AUDIO_INPUT_PORT,
    AUDIO_OUTPUT_PORT,
    PARAMETER_PORT,
    READING_PORT,
    EVENTS_PORT,
    ENABLED_PORT,
    LATENCY_PORT,
    FREEWHEEL_PORT
} PortRole;

// Of an LV2 plugin, from lv2_ports.py.
typedef struct {
    PortRole role;
    uint32_t target;  // the index of its output bus or its parameter
    uint32_t channel;
} Port;

typedef struct {
    uint32_t count;
    const Port *each;
} Ports;

typedef enum { PLAY, PLAY_WITH_NOTES, CLEAR, IMPORT_LESSONS, EXPORT_LESSONS, EXPORT_TAKE } Job;

// kernel.process, as Numba calls it. The status is 0 unless it raised an exception.
typedef int32_t Process(void **result, void **exception, void *rig, int64_t job, int64_t frames, int64_t channels);

typedef struct {
    Process *process;
    uint32_t needs[CPUID_WORDS];
} Kernel;

// Bytes of the state file, counted from the end of its constants, and where they belong in an instance's memory.
typedef struct {
    uint32_t in_memory, in_file, size;
} Segment;

// An instance's memory at one sample rate. It starts with the rig's table, and is zero outside the segments.
typedef struct {
    uint32_t sample_rate, size;
    uint32_t busy_size;  // of the part that every block uses. Room for other players and for takes follows it.
    uint32_t segment_count;
    const Segment *segments;
} Image;

// A word of the table that holds an offset, and must become an address.
typedef struct {
    uint32_t word;
    bool is_constant;  // it points among the constants, and not into the instance's own memory
} Relocation;

typedef struct {
    const char *name, *version;
    const uint16_t *wide_name, *wide_version;  // UTF-16
    uint32_t class_id[4];

    uint32_t source_count, parameter_count;
    const Source *sources;
    const Parameter *parameters;
    uint32_t bypass, meters;  // among the parameters
    uint32_t record_size;     // floats in one strip's lesson
    Ports mono_ports, stereo_ports;

    uint32_t kernel_count;
    const Kernel *kernels;  // the fastest first

    const char *state_file;
    uint32_t state_size, state_crc;
    uint32_t constants_size;  // they start the file
    uint32_t image_count, relocation_count;
    const Image *images;
    const Relocation *relocations;
} Plugin;

extern const Plugin PLUGIN;
extern const char MONO_URI[], STEREO_URI[];
