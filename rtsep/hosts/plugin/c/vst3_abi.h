// The parts of the VST 3 binary interface that we use, on 64-bit systems.
// An object is a pointer to a pointer to its table of methods, and each method takes that object first.
#pragma once

#include <stdint.h>

typedef int32_t Result;
typedef uint8_t Uid[16];
typedef uint16_t String128[128];

#define BYTE_OF(word, place) (uint8_t)((word) >> 8 * (place))
#define BYTES(word, a, b, c, d) BYTE_OF(word, a), BYTE_OF(word, b), BYTE_OF(word, c), BYTE_OF(word, d)

#ifdef _WIN32  // where identifiers and results are COM's
#define UID(a, b, c, d)                                                                                                \
    ((const Uid){BYTES(a, 0, 1, 2, 3), BYTES(b, 2, 3, 0, 1), BYTES(c, 3, 2, 1, 0), BYTES(d, 3, 2, 1, 0)})
enum {
    OK,
    DECLINED,
    NO_INTERFACE = (Result)0x80004002,
    INVALID_ARGUMENT = (Result)0x80070057,
    NOT_IMPLEMENTED = (Result)0x80004001
};
#else
#define UID(a, b, c, d)                                                                                                \
    ((const Uid){BYTES(a, 3, 2, 1, 0), BYTES(b, 3, 2, 1, 0), BYTES(c, 3, 2, 1, 0), BYTES(d, 3, 2, 1, 0)})
enum { NO_INTERFACE = -1, OK, DECLINED, INVALID_ARGUMENT, NOT_IMPLEMENTED };
#endif

#define UNKNOWN_ID UID(0x00000000u, 0x00000000u, 0xC0000000u, 0x00000046u)
#define PLUGIN_BASE_ID UID(0x22888DDBu, 0x156E45AEu, 0x8358B348u, 0x08190625u)
#define FACTORY_ID UID(0x7A4D811Cu, 0x52114A1Fu, 0xAED9D2EEu, 0x0B43BF9Fu)
#define FACTORY_2_ID UID(0x0007B650u, 0xF24B4C0Bu, 0xA464EDB9u, 0xF00B2ABBu)
#define FACTORY_3_ID UID(0x4555A2ABu, 0xC1234E57u, 0x9B122910u, 0x36878931u)
#define COMPONENT_ID UID(0xE831FF31u, 0xF2D54301u, 0x928EBBEEu, 0x25697802u)
#define PROCESSOR_ID UID(0x42043F99u, 0xB7DA453Cu, 0xA569E79Du, 0x9AAEC33Du)
#define CONTROLLER_ID UID(0xDCD7BBE3u, 0x7742448Du, 0xA874AACCu, 0x979C759Eu)
#define UNITS_ID UID(0x3D4BD6B5u, 0x913A4FD2u, 0xA886E768u, 0xA5EB92C1u)
#define HANDLER_2_ID UID(0xF040B4B3u, 0xA36045ECu, 0xABCDC045u, 0xB4D5A2CCu)

enum { AUDIO_MEDIA, EVENT_MEDIA };
enum { INPUT_BUS = 0, OUTPUT_BUS = 1, MAIN_BUS = 0, AUX_BUS = 1, ACTIVE_BY_DEFAULT = 1 };
enum { STEREO_SPEAKERS = 3, FLOAT_SAMPLES = 0, OFFLINE_MODE = 2 };
enum { CAN_AUTOMATE = 1, IS_READ_ONLY = 1 << 1, IS_LIST = 1 << 3, IS_BYPASS = 1 << 16 };
enum { VALUES_CHANGED = 1 << 2 };
enum { ROOT_UNIT = 0, NO_UNIT = -1, NO_PROGRAM_LIST = -1 };
enum { NOTE_ON_EVENT, NOTE_OFF_EVENT, NO_NOTE_ID = -1 };
enum { UNICODE_FACTORY = 1 << 4, MANY_INSTANCES = INT32_MAX };

typedef struct {
    Result (*query_interface)(void *self, const Uid id, void **object);
    uint32_t (*add_reference)(void *self);
    uint32_t (*release)(void *self);
} Unknown;

// What the host gives us.

typedef const struct {
    Unknown unknown;
    Result (*read)(void *self, void *bytes, int32_t size, int32_t *done);
    Result (*write)(void *self, void *bytes, int32_t size, int32_t *done);
} * Stream;

typedef const struct {
    Unknown unknown;
    uint32_t (*get_parameter_id)(void *self);
    int32_t (*get_point_count)(void *self);
    Result (*get_point)(void *self, int32_t index, int32_t *frame, double *normalized);
    Result (*add_point)(void *self, int32_t frame, double normalized, int32_t *index);
} * Queue;

typedef const struct {
    Unknown unknown;
    int32_t (*get_queue_count)(void *self);
    Queue *(*get_queue)(void *self, int32_t index);
    Queue *(*add_queue)(void *self, const uint32_t *id, int32_t *index);
} * Changes;

typedef struct {
    int32_t bus, frame;
    double quarter_notes;
    uint16_t flags, type;
    union {
        struct {
            int16_t channel, pitch;
            float tuning, velocity;
            int32_t length, id;
        } on;
        struct {
            int16_t channel, pitch;
            float velocity;
            int32_t id;
            float tuning;
        } off;
        uint64_t largest[3];  // of the other kinds, which also set the alignment
    };
} Event;

typedef const struct {
    Unknown unknown;
    int32_t (*get_event_count)(void *self);
    Result (*get_event)(void *self, int32_t index, Event *event);
    Result (*add_event)(void *self, Event *event);
} * Events;

typedef const struct {
    Unknown unknown;
    Result (*begin_edit)(void *self, uint32_t id);
    Result (*perform_edit)(void *self, uint32_t id, double normalized);
    Result (*end_edit)(void *self, uint32_t id);
    Result (*restart_component)(void *self, int32_t changes);
} * Handler;

typedef const struct {
    Unknown unknown;
    Result (*set_dirty)(void *self, uint8_t is_dirty);
} * Handler2;

typedef struct {
    int32_t mode, sample_size, longest_block;
    double sample_rate;
} ProcessSetup;

typedef struct {
    int32_t channels;
    uint64_t silent_channels;
    float **samples;
} BusBuffers;

typedef struct {
    int32_t mode, sample_size, frames, input_count, output_count;
    BusBuffers *inputs, *outputs;
    Changes *input_changes, *output_changes;
    Events *input_events, *output_events;
    void *context;
} ProcessData;

// What we give the host.

typedef struct {
    char vendor[64], url[256], email[128];
    int32_t flags;
} FactoryInfo;

typedef struct {
    Uid id;
    int32_t cardinality;
    char category[32], name[64];
} ClassInfo;

typedef struct {
    ClassInfo basics;
    uint32_t flags;
    char subcategories[128], vendor[64], version[64], sdk_version[64];
} ClassInfo2;

typedef struct {
    Uid id;
    int32_t cardinality;
    char category[32];
    uint16_t name[64];
    uint32_t flags;
    char subcategories[128];
    uint16_t vendor[64], version[64], sdk_version[64];
} WideClassInfo;

typedef struct {
    int32_t media, direction, channels;
    String128 name;
    int32_t type;
    uint32_t flags;
} BusInfo;

typedef struct {
    uint32_t id;
    String128 title, short_title, unit;
    int32_t steps;
    double initial;
    int32_t group, flags;
} ParameterInfo;

typedef struct {
    int32_t id, parent;
    String128 name;
    int32_t program_list;
} UnitInfo;

typedef struct {
    Unknown unknown;
    Result (*get_factory_info)(void *self, FactoryInfo *info);
    int32_t (*count_classes)(void *self);
    Result (*get_class_info)(void *self, int32_t index, ClassInfo *info);
    Result (*create_instance)(void *self, const Uid class_id, const Uid id, void **object);
    Result (*get_class_info_2)(void *self, int32_t index, ClassInfo2 *info);
    Result (*get_wide_class_info)(void *self, int32_t index, WideClassInfo *info);
    Result (*set_host_context)(void *self, void *host);
} Factory;

typedef struct {
    Unknown unknown;
    Result (*initialize)(void *self, void *host);
    Result (*terminate)(void *self);
    Result (*get_controller_class_id)(void *self, Uid id);
    Result (*set_io_mode)(void *self, int32_t mode);
    int32_t (*get_bus_count)(void *self, int32_t media, int32_t direction);
    Result (*get_bus_info)(void *self, int32_t media, int32_t direction, int32_t index, BusInfo *info);
    Result (*get_routing_info)(void *self, void *input, void *output);
    Result (*activate_bus)(void *self, int32_t media, int32_t direction, int32_t index, uint8_t on);
    Result (*set_active)(void *self, uint8_t on);
    Result (*set_state)(void *self, Stream *stream);
    Result (*get_state)(void *self, Stream *stream);
} Component;

typedef struct {
    Unknown unknown;
    Result (*set_bus_arrangements)(void *self, uint64_t *inputs, int32_t input_count, uint64_t *outputs,
                                   int32_t output_count);
    Result (*get_bus_arrangement)(void *self, int32_t direction, int32_t index, uint64_t *speakers);
    Result (*can_process_sample_size)(void *self, int32_t sample_size);
    uint32_t (*get_latency)(void *self);
    Result (*setup_processing)(void *self, ProcessSetup *setup);
    Result (*set_processing)(void *self, uint8_t on);
    Result (*process)(void *self, ProcessData *data);
    uint32_t (*get_tail)(void *self);
} Processor;

typedef struct {
    Unknown unknown;
    Result (*initialize)(void *self, void *host);
    Result (*terminate)(void *self);
    Result (*set_component_state)(void *self, Stream *stream);
    Result (*set_state)(void *self, Stream *stream);
    Result (*get_state)(void *self, Stream *stream);
    int32_t (*get_parameter_count)(void *self);
    Result (*get_parameter_info)(void *self, int32_t index, ParameterInfo *info);
    Result (*to_text)(void *self, uint32_t id, double normalized, String128 text);
    Result (*from_text)(void *self, uint32_t id, const uint16_t *text, double *normalized);
    double (*to_plain)(void *self, uint32_t id, double normalized);
    double (*to_normalized)(void *self, uint32_t id, double plain);
    double (*get_normalized)(void *self, uint32_t id);
    Result (*set_normalized)(void *self, uint32_t id, double normalized);
    Result (*set_component_handler)(void *self, Handler *handler);
    void *(*create_view)(void *self, const char *name);
} Controller;

typedef struct {
    Unknown unknown;
    int32_t (*get_unit_count)(void *self);
    Result (*get_unit_info)(void *self, int32_t index, UnitInfo *info);
    int32_t (*get_program_list_count)(void *self);
    Result (*get_program_list_info)(void *self, int32_t index, void *info);
    Result (*get_program_name)(void *self, int32_t list, int32_t program, String128 name);
    Result (*get_program_info)(void *self, int32_t list, int32_t program, const char *key, String128 value);
    Result (*has_pitch_names)(void *self, int32_t list, int32_t program);
    Result (*get_pitch_name)(void *self, int32_t list, int32_t program, int16_t pitch, String128 name);
    int32_t (*get_selected_unit)(void *self);
    Result (*select_unit)(void *self, int32_t unit);
    Result (*get_unit_by_bus)(void *self, int32_t media, int32_t direction, int32_t bus, int32_t channel,
                              int32_t *unit);
    Result (*set_program_data)(void *self, int32_t list, int32_t program, Stream *stream);
} Units;
