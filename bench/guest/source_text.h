// Brings text, however an editor saved it, into the form that the tools read.
#ifndef BENCH_GUEST_SOURCE_TEXT_H
#define BENCH_GUEST_SOURCE_TEXT_H

#include "bench/guest/source.h"

// Leaves UTF-8 without a byte-order mark, with LF line ends and a zero byte after `size`.
bool source_normalise_text(source *text, bool *changed, vmlab_error *error);

#endif
