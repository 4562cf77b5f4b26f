/* The steps before and after a strut's model: smoothing its pressure, and turning its force into a wheel
 * load. C99 in single precision, with no heap, recursion or operating system. strutd runs this same file.
 * Units are SI, pressures absolute, compression positive. */
#ifndef STRUTD_WHEEL_H_
#define STRUTD_WHEEL_H_

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Reasons to doubt a result, as a mask. The values are those of strutd.v1.Flag. */
enum {
  kStrutdWarmingUp = 1 << 0,
  kStrutdGap = 1 << 1,
  kStrutdSensorFault = 1 << 2,
  kStrutdOutOfRange = 1 << 3,
  kStrutdEndStop = 1 << 4,
  kStrutdWheelLift = 1 << 5,
  kStrutdQuasiStatic = 1 << 6,
  kStrutdOutsideTable = 1 << 7
};

/* What one change of pressure adds to its smoothed derivatives. */
struct StrutdTap {
  float rate_per_s;
  float acceleration_per_s2;
};

/* A fixed-lag smoother for one strut type and sample rate. Each tap takes the change of pressure over
 * `stride` samples, so the work is the same at any rate. */
enum { kStrutdTaps = 10 };
struct StrutdSmoother {
  struct StrutdTap taps[kStrutdTaps]; /* Newest first. */
  int stride;
  int first_tap_age; /* In samples. Above 0 only if the look-ahead is longer than is of use. */
  int lag_samples;
  int span;             /* first_tap_age + kStrutdTaps * stride: the samples that a result depends on. */
  float sensor_delay_s; /* Of its second-order Butterworth filter. */
  float mean_decay;     /* Of the running mean pressure, for each sample. */
  float power_decay;    /* Of the running squares that give the frequency. */
  float change_fade;    /* Of the last change of pressure, while readings are bad. */
  float acceleration_noise_power; /* The mean square of p'' that noise alone can give. */
};

/* A wheel's history is 2 * span of these: a ring held twice over, so that no read has to wrap. */
struct StrutdReading {
  float pressure_pa;
  float change_pa;
};

struct StrutdTracker {
  int newest;          /* Where the ring starts. */
  int bridged_samples; /* Until the last bad reading has left the smoother. */
  float mean_pa;
  float mean_weight; /* How many samples mean_pa stands for. */
  float rate_power;
  float acceleration_power;
  float excess_power; /* The recent mean square of p'' beyond its noise. */
};

/* The gas pressure, lag_samples ago. */
struct StrutdSignal {
  float pressure_pa;
  float rate_pa_per_s;
  float acceleration_pa_per_s2;
  float mean_pa;
  float
      frequency_radps; /* sqrt(mean(p''^2) / mean(p'^2)): that of the motion that makes the damping force. */
};

struct StrutdStrut {
  float force_n;
  float travel_m;
  float speed_mps;
  float acceleration_mps2;
  uint32_t flags;
};

/* Beyond these two travels a strut may be on a stop. */
struct StrutdStops {
  float topped_out_m;
  float bottomed_m;
  float stroke_m;
};

enum { kStrutdRatioCells = 16 };
struct StrutdAxle {
  /* Wheel force per strut force, evenly along the stroke and one cell beyond. */
  float ratios[kStrutdRatioCells + 2];
  float cells_per_m;
  float unsprung_weight_n; /* A side. */
  float heave_mass_kg;     /* A side. */
  float roll_mass_kg;      /* The same for independent wheels; 2 I / (spacing track) for a solid axle. */
  float roll_lever;        /* Spring base over track. */
};

/* Starts as if the strut had stood at this pressure. */
void StrutdResetTracker(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                        struct StrutdReading* history, float pressure_pa);

/* Takes the newest sample, which must be finite and positive even if it is not `good`. The jumps into and out
 * of a run of bad readings are not read as motion, and the run leaves the running means alone. */
struct StrutdSignal StrutdSmooth(const struct StrutdSmoother* smoother, struct StrutdTracker* tracker,
                                 struct StrutdReading* history, float pressure_pa, bool good);

/* Flags a strut that may be on a stop, and keeps its travel within the stroke. */
static inline void StrutdLimitTravel(const struct StrutdStops* stops, struct StrutdStrut* strut) {
  if (strut->travel_m > stops->topped_out_m && strut->travel_m < stops->bottomed_m) return;
  strut->flags |= kStrutdEndStop;
  if (!(strut->travel_m > 0.0f)) strut->travel_m = 0.0f;
  if (strut->travel_m > stops->stroke_m) strut->travel_m = stops->stroke_m;
}

/* The paper's Algorithm 2, for the left and right struts of an axle, whose travels lie within the stroke:
 *   load = ratio force + unsprung_mass (g + z''),  where z' = speed / ratio.
 * A solid axle scales the difference between its sides by its lever and its roll inertia. */
void StrutdAxleLoads(const struct StrutdAxle* axle, const struct StrutdStrut* struts, float* loads_n);

#ifdef __cplusplus
}
#endif

#endif /* STRUTD_WHEEL_H_ */
