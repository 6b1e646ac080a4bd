// Makes one engine from the three parts that the build names in MODEL, LOOP and DECODING.
#include "dispatch/engine.h"

#define TEXT_OF(tokens) #tokens
#define TEXT(tokens) TEXT_OF(tokens)
#define JOIN_NOW(model, loop, decoding, rest) model##_##loop##_##decoding##rest
#define JOIN(model, loop, decoding, rest) JOIN_NOW(model, loop, decoding, rest)
#define SUFFIXED_NOW(name, suffix) name##suffix
#define SUFFIXED(name, suffix) SUFFIXED_NOW(name, suffix)

// Symbols carry the engine's name, so that perf and the audit can tell whose handler they see.
#define SYMBOL(rest) JOIN(MODEL, LOOP, DECODING, rest)
#define ENGINE_SYMBOL_PREFIX TEXT(SYMBOL())

// The order matters: each builds on those before it.
// clang-format off
#include TEXT(stacks/MODEL/model.h)
#include TEXT(dispatch/decodings/DECODING.h)
#include TEXT(stacks/MODEL/handlers.h)
#include "dispatch/steps.h"
#include TEXT(dispatch/loops/LOOP.h)
// clang-format on

#ifndef MODEL_CLAIMS
#define MODEL_CLAIMS 0
#endif

extern const struct model SUFFIXED(MODEL, _model);
extern const vmlab_engine JOIN(MODEL, count, DECODING, _engine);

const vmlab_engine SYMBOL(_engine) = {
    .name = TEXT(MODEL) "/" TEXT(LOOP) "/" TEXT(DECODING),
    .loop_name = TEXT(LOOP),
    .decoding_name = TEXT(DECODING),
    .claims = LOOP_CLAIMS | MODEL_CLAIMS,
    .model = &SUFFIXED(MODEL, _model),
    .decoding = &DECODING_CODEC,
    .layout = DECODING_LAYOUT,
    .run = LOOP_RUN,
    .handlers = LOOP_HANDLERS,
    .counting_twin = &JOIN(MODEL, count, DECODING, _engine),
};
