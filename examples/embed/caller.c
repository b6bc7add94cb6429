/* knarr build curves.ndf --emit lib && cc caller.c ./libcurves.so -o caller && ./caller */
#include <stdio.h>

#include "curves.h"

/* Prints an array's text, and releases it. */
static void show(const char *label, curves_array *array) {
    printf("%s%s: %s\n", label, curves_kind(array) == KNARR_ERROR ? " failed" : "", curves_text(array));
    curves_release(array);
}

int main(void) {
    const double items[] = {1, 2, 3, 4, 5, 0.5};
    const uint32_t letters[] = {'Z', 'o', 0xEB};
    const size_t three[] = {3}, three_by_two[] = {3, 2};
    const int64_t ten = 10;
    curves_array *x = curves_make(KNARR_REAL, 1, three, items);
    curves_array *y = curves_make(KNARR_REAL, 1, three, items + 3);
    curves_array *k = curves_make(KNARR_INTEGER, 0, NULL, &ten);
    curves_array *table = curves_make(KNARR_REAL, 2, three_by_two, items);
    curves_array *name = curves_make(KNARR_CHARACTER, 1, three, letters);

    curves_array *total = curves_call_chain(x, y, k);
    if (curves_kind(total) == KNARR_REAL) printf("chain: %g\n", *(const double *)curves_data(total));

    curves_array *ends = curves_call_spread(table);
    for (size_t end = 0; end < curves_shape(ends)[0]; end++) show("spread", curves_item(ends, end));
    show("greet", curves_call_greet(name));

    /* Errors are values, and the library goes on working after each. */
    show("chain", curves_call_chain(x, table, k));
    show("forever", curves_call_forever(k));
    show("chian", curves_call("chian", 1, &x));
    show("greet", curves_call("greet", 0, NULL));
    show("item", curves_item(ends, 2));
    show("chain", curves_call_chain(k, k, k));

    curves_array *all[] = {x, y, k, table, name, total, ends};
    for (size_t each = 0; each < sizeof all / sizeof *all; each++) curves_release(all[each]);
}
