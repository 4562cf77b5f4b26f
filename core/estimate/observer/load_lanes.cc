#include "core/estimate/observer/load_lanes.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/observer/tolerances.h"
#include "core/model/nitrogen.h"

// Highway compiles the rest of this file once for each instruction set. Eight lanes are all that a block can
// use, and the sets without a fixed width gain nothing on them.
#define HWY_DISABLED_TARGETS \
  (HWY_AVX3 | HWY_AVX3_DL | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#define HWY_COMPILE_ALL_ATTAINABLE
// Makes the fallback one lane wide, with any compiler.
#define HWY_BROKEN_EMU128 1
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/estimate/observer/load_lanes.cc"
#include <hwy/foreach_target.h>
// foreach_target.h comes first.
#include <hwy/highway.h>

#include "core/estimate/observer/lane_math-inl.h"
// The strut step needs lane_math-inl.h.
#include "core/estimate/observer/strut_step-inl.h"
// This needs the strut step.
#include "core/estimate/observer/load_step-inl.h"

HWY_BEFORE_NAMESPACE();
namespace strutd::observer::HWY_NAMESPACE {

LaneSteps TheseLaneSteps() { return {&StepAndSumStruts, &StepLoads}; }

}  // namespace strutd::observer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace strutd::observer {

HWY_EXPORT(TheseLaneSteps);

LaneSteps BestLaneSteps() { return HWY_DYNAMIC_DISPATCH(TheseLaneSteps)(); }

LaneSteps ScalarLaneSteps() { return N_SCALAR::TheseLaneSteps(); }

}  // namespace strutd::observer
#endif
