/* The library PREFIX, which `knarr build --emit lib` made.
 *
 * Any thread may use any function. The library runs one at a time, on a thread of its own.
 * No function gives a null array, and none ends the process: an error is an array of kind KNARR_ERROR.
 */
#ifndef KNARR_LIBRARY_PREFIX
#define KNARR_LIBRARY_PREFIX

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef KNARR_KINDS
#define KNARR_KINDS
enum knarr_kind {
    KNARR_ERROR = 0,     /* Its text says what went wrong. A fault as a result is one too. */
    KNARR_BOOLEAN = 1,   /* uint8_t, 0 or 1 */
    KNARR_INTEGER = 2,   /* int64_t */
    KNARR_REAL = 3,      /* double */
    KNARR_CHARACTER = 4, /* uint32_t, a Unicode code point */
    KNARR_NESTED = 5,    /* Nested or mixed. Made from pointers to arrays, and read an item at a time. */
    KNARR_OTHER = 6      /* A phrase, a rational or a big integer. Read its text. */
};
#endif

/* An array never changes. Release each one that you are given. */
typedef struct PREFIX_array PREFIX_array;

/* Copies the items, which are in row-major order. An atom has valence 0 and one item. */
PREFIX_array *PREFIX_make(int kind, size_t valence, const size_t *shape, const void *items);

/* Calls a definition by its name. The arguments stay yours. */
PREFIX_array *PREFIX_call(const char *name, size_t count, PREFIX_array *const *arguments);

/* The pointers that these give last until the array is released. An empty array may have any kind. */
int PREFIX_kind(const PREFIX_array *array);
size_t PREFIX_valence(const PREFIX_array *array);
const size_t *PREFIX_shape(const PREFIX_array *array);
const void *PREFIX_data(const PREFIX_array *array);

/* In UTF-8: a string itself, an error's message, or the picture of anything else. */
const char *PREFIX_text(const PREFIX_array *array);

/* The item at a row-major position, as an array of its own. */
PREFIX_array *PREFIX_item(const PREFIX_array *array, size_t position);

void PREFIX_release(PREFIX_array *array);

/* The program's definitions. */
DEFINITIONS
#ifdef __cplusplus
}
#endif

#endif
