// Included by load_lanes.cc once for each instruction set, so it has no include guard.

HWY_BEFORE_NAMESPACE();
namespace strutd::observer::HWY_NAMESPACE {

struct GasReading {
  Vec travel_m;
  Vec stiffness_pa_per_m;
};

/// Gas with memory (Otis and Pourmovahed): its temperature relaxes towards the wall's, and whatever then
/// remains of the change in pressure is adiabatic. That step is expanded to second order, or vibration would
/// heat the gas.
HWY_INLINE GasReading StepGas(const Group& at, const StrutConstants& strut, BlockState& state,
                              Vec pressure_pa, Vec wall_k) {
  using namespace nitrogen;  // NOLINT(google-build-using-namespace): the law's coefficients
  const Vec one = Splat(1);
  const Vec half = Splat(0.5);
  const Vec x = at(state.density);
  const Vec cooled_k =
      hn::MulAdd(wall_k - at(state.temperature_k), at(strut.cooling), at(state.temperature_k));

  const Vec x2 = x * x;
  const Vec thermal =
      hn::MulAdd(x2, hn::MulAdd(x, Splat(kThermal3), Splat(kThermal2)), hn::MulAdd(x, Splat(kThermal1), one));
  const Vec thermal_slope = hn::MulAdd(x2, hn::MulAdd(x, Splat(4 * kThermal3), Splat(3 * kThermal2)),
                                       hn::MulAdd(x, Splat(2 * kThermal1), one));
  const Vec cohesion_k = hn::MulAdd(x2, Splat(kCohesion2K), x * Splat(kCohesion1K));
  const Vec cohesion_slope_k = hn::MulAdd(x2, Splat(3 * kCohesion2K), x * Splat(2 * kCohesion1K));
  const Vec heat_capacity = hn::MulAdd(x2, Splat(kHeatCapacity2JPerKgK / kGasConstantJPerKgK),
                                       hn::MulAdd(x, Splat(kHeatCapacity1JPerKgK / kGasConstantJPerKgK),
                                                  Splat(kHeatCapacity0JPerKgK / kGasConstantJPerKgK)));
  const Vec heating = thermal / heat_capacity;  // d ln T / d ln rho
  const Vec pa_per_k = x * Splat(kGasConstantJPerKgK * kDensityScaleKgM3);
  const Vec expected_pa = pa_per_k * hn::MulAdd(cooled_k, thermal, cohesion_k);
  const Vec bulk_modulus_pa =
      pa_per_k * hn::MulAdd(cooled_k, hn::MulAdd(thermal, heating, thermal_slope), cohesion_slope_k);

  // A leap, which only bad data or a very slow sensor makes, is followed over a few samples.
  const Vec linear = Bound((pressure_pa - expected_pa) / bulk_modulus_pa, Splat(-0.3), Splat(0.3));
  const Vec curvature = hn::Min(hn::MulSub(half, bulk_modulus_pa / expected_pa, half), one);
  const Vec strain = linear * hn::NegMulAdd(curvature, linear, one);
  const Vec density = Bound(hn::MulAdd(x, strain, x), Splat(1e-3), Splat(kMaxScaledDensity));
  const Vec warming = heating * strain * hn::MulAdd(hn::MulSub(half, heating, half), strain, one);
  at.Put(density, state.density);
  at.Put(Bound(hn::MulAdd(cooled_k, warming, cooled_k), Splat(140), Splat(1200)), state.temperature_k);

  const Vec column_m = at(strut.gas_column_m) / density;
  return {hn::MulAdd(pressure_pa, at(strut.oil_m_per_pa), at(strut.full_column_m)) - column_m,
          bulk_modulus_pa / hn::MulAdd(bulk_modulus_pa, at(strut.oil_m_per_pa), column_m)};
}

/// One step of the Kalman filter. It files what the smoother will need under `now`, and returns the
/// innovation.
HWY_INLINE Vec StepFilter(const Group& at, const StrutConstants& strut, BlockState& state, const Lanes* gains,
                          const GasReading& gas, Vec trust, PastSample& now) {
  const Vec speed = at(state.filter_m[1]);
  const Vec acceleration = at(state.filter_m[2]);
  const auto& t = strut.transition;
  const auto from_motion = [&](std::size_t entry) HWY_ATTR {
    return hn::MulAdd(at(t[entry]), speed, at(t[entry + 1]) * acceleration);
  };
  const auto from_sensor = [&](std::size_t entry) HWY_ATTR {
    return hn::MulAdd(at(t[entry]), at(state.filter_m[3]), at(t[entry + 1]) * at(state.filter_m[4]));
  };
  const std::array<Vec, 5> predicted{at(state.filter_m[0]) + from_motion(0), from_motion(2), from_motion(4),
                                     from_motion(6) + from_sensor(8), from_motion(10) + from_sensor(12)};
  // The last term keeps a still input from decaying into denormal numbers, which are slow.
  const Vec innovation_m = hn::MulAdd(gas.travel_m - predicted[0] - predicted[3], trust, Splat(1e-13));
  HWY_UNROLL(5)
  for (std::size_t i = 0; i < predicted.size(); ++i) {
    at.Put(hn::MulAdd(at(gains[i]), innovation_m, predicted[i]), state.filter_m[i]);
  }
  at.Put(gas.travel_m, now.reading_m);
  at.Put(gas.stiffness_pa_per_m, now.stiffness_pa_per_m);
  HWY_UNROLL(3)
  for (std::size_t i = 0; i < now.predicted_m.size(); ++i) at.Put(predicted[i], now.predicted_m[i]);
  return innovation_m;
}

/// As StepFilter(), but lanes that lack this reading, or lately lacked one, are corrected by SparseLanes.
/// Their innovation is returned as zero, since it is already in the window's predictions.
static HWY_NOINLINE Vec StepSparseFilter(const Group& at, const ObserverModel& model, ObserverState& state,
                                         const GasReading& gas, std::uint32_t unread) {
  SmootherMemory& memory = state.smoother;
  BlockState& block = state.blocks[at.block];
  const std::size_t end = std::min(at.wheel + kVectorWheels, model.wheel_count);
  Lanes steady = block.trust;
  for (std::size_t wheel = at.wheel; wheel < end; ++wheel) {
    if (((unread | memory.sparse.Active()) >> wheel & 1) != 0) steady[wheel % kBlockWheels] = 0;
  }
  const Vec innovation_m =
      StepFilter(at, model.struts[at.block], block, &memory.gains[at.block * model.gain_count], gas,
                 at(steady), memory.past[at.block * model.window + memory.newest]);
  for (std::size_t wheel = at.wheel; wheel < end; ++wheel) {
    const std::size_t lane = wheel % kBlockWheels;
    if (steady[lane] == 0)
      memory.sparse.Step(model, state, wheel, block.trust[lane] != 0 && (unread >> wheel & 1) == 0);
  }
  return innovation_m;
}

struct Motion {
  Vec travel_m;
  Vec speed_mps;
  Vec acceleration_mps2;
};

/// Corrects an old prediction by every innovation since.
HWY_INLINE Motion Smooth(const Group& at, const ObserverModel& model, const PastSample& due,
                         const Lanes* gains, const Lanes* innovations_m) {
  Vec travel = at(due.predicted_m[0]) - at(due.reading_m);
  Vec speed = at(due.predicted_m[1]);
  Vec acceleration = at(due.predicted_m[2]);
  HWY_UNROLL(2)
  for (const Lanes* end = innovations_m + model.window; innovations_m != end; ++innovations_m, gains += 3) {
    const Vec innovation_m = at(*innovations_m);
    travel = hn::MulAdd(at(gains[0]), innovation_m, travel);
    speed = hn::MulAdd(at(gains[1]), innovation_m, speed);
    acceleration = hn::MulAdd(at(gains[2]), innovation_m, acceleration);
  }
  const float rate_hz = model.dynamic * model.rate_hz;
  return {hn::MulAdd(travel, Splat(model.dynamic), at(due.reading_m)), speed * Splat(rate_hz),
          acceleration * Splat(rate_hz * rate_hz)};
}

/// As PressureDropPa, but for its cap.
HWY_INLINE Vec PressureDrop(const Group& at, const StrutConstants& strut, const FlowLanes& flow,
                            const Motion& motion) {
  const auto compressing = motion.speed_mps > hn::Zero(Tag());
  const Vec laminar = hn::IfThenElse(compressing, at(flow.laminar[1]), at(flow.laminar[0]));
  const Vec quadratic = hn::IfThenElse(compressing, at(flow.quadratic[1]), at(flow.quadratic[0]));

  const Vec twice_flow_m3ps = motion.speed_mps * (at(strut.annulus_area_m2) + at(strut.annulus_area_m2));
  const Vec linear = hn::MulAdd(at(flow.clearance), laminar, Splat(1));
  const Vec root_squared =
      hn::MulAdd(Splat(2) * at(flow.clearance) * quadratic, hn::Abs(twice_flow_m3ps), Square(linear));
  const Vec orifice_m3ps = twice_flow_m3ps / (linear + hn::Sqrt(root_squared));
  return hn::MulAdd(orifice_m3ps, hn::MulAdd(quadratic, hn::Abs(orifice_m3ps), laminar),
                    at(flow.inertance) * at(strut.annulus_area_m2) * motion.acceleration_mps2 / root_squared);
}

/// In a hard hit the annulus grows faster than oil can fill it. Until that void has closed, the whole gas
/// pressure drops across the piston, and the gas is displaced by the bore, less the oil that escapes, and not
/// by the rod.
HWY_INLINE Vec Cavitate(const Group& at, const ObserverModel& model, const StrutConstants& strut,
                        BlockState& state, Vec pressure_pa, Vec drop_pa, Motion& motion) {
  const auto open = hn::Or(drop_pa > pressure_pa, at(state.void_m3) > hn::Zero(Tag()));
  if (HWY_LIKELY(hn::AllFalse(Tag(), open))) return drop_pa;
  const Vec laminar = at(state.flow.laminar[1]);
  const Vec root = hn::Sqrt(hn::MulAdd(Splat(4) * at(state.flow.quadratic[1]), pressure_pa, Square(laminar)));
  const Vec escaping_m3ps = pressure_pa * (Splat(2) / (laminar + root) + at(state.flow.clearance));
  const Vec per_bore_area = Splat(1) / (at(strut.rod_area_m2) + at(strut.annulus_area_m2));
  const Vec speed_mps = hn::MulAdd(motion.speed_mps, at(strut.rod_area_m2), escaping_m3ps) * per_bore_area;
  const Vec growth_m3 =
      hn::MulSub(speed_mps, at(strut.annulus_area_m2), escaping_m3ps) * Splat(model.period_s);
  const Vec void_m3 = hn::Min(at(state.void_m3) + growth_m3, at(strut.annulus_area_m2) * at(strut.stroke_m));
  const auto still_open = hn::And(open, void_m3 > hn::Zero(Tag()));
  at.Put(hn::IfThenElseZero(still_open, void_m3), state.void_m3);
  motion.travel_m = motion.travel_m - at(state.void_m3) / at(strut.rod_area_m2);
  motion.speed_mps = hn::IfThenElse(still_open, speed_mps, motion.speed_mps);
  motion.acceleration_mps2 = hn::IfThenElse(
      still_open, motion.acceleration_mps2 * at(strut.rod_area_m2) * per_bore_area, motion.acceleration_mps2);
  return hn::IfThenElse(still_open, pressure_pa, hn::Min(drop_pa, pressure_pa));
}

/// The strut's force, what it puts on the wheel, and the variance of that. True if it may be on an end stop.
HWY_INLINE bool ResolveForce(const Group& at, const ObserverModel& model, const StrutConstants& strut,
                             BlockState& state, Vec pressure_pa, Vec volume_tolerance, Motion motion,
                             Estimate& out) {
  const Vec drop_pa =
      Cavitate(at, model, strut, state, pressure_pa, PressureDrop(at, strut, state.flow, motion), motion);
  // Friction's expected value: it fades as the speed falls to its own error, or as the strut reverses more
  // quickly than the smoother can time.
  constexpr double kTimingErrorS = 0.005;
  const Vec doubt_squared =
      hn::MulAdd(Square(motion.acceleration_mps2), Splat(kTimingErrorS * kTimingErrorS),
                 Square(at(state.speed_error_mps)) + Square(at(strut.reversal_speed_mps)));
  const Vec direction =
      motion.speed_mps / hn::Sqrt(hn::MulAdd(motion.speed_mps, motion.speed_mps, doubt_squared));
  const Vec coulomb_n = hn::MulAdd(at(strut.coulomb_n_per_pa), pressure_pa, at(strut.coulomb_n));
  const Vec damping_n =
      hn::MulAdd(drop_pa, at(strut.annulus_area_m2), at(strut.viscous_ns_per_m) * motion.speed_mps);
  const Vec force_n = hn::MulAdd(pressure_pa - Splat(kAtmospherePa), at(strut.rod_area_m2),
                                 hn::MulAdd(coulomb_n, direction, damping_n));

  const Vec column_m = at(strut.full_column_m) - motion.travel_m;
  const Vec free_travel_m = hn::NegMulAdd(at(state.charge_error), column_m, motion.travel_m);
  const Vec travel_m = Bound(free_travel_m, hn::Zero(Tag()), at(strut.stroke_m));
  const auto& cubic = strut.ratio;
  const Vec ratio = hn::MulAdd(Square(travel_m), hn::MulAdd(travel_m, at(cubic[3]), at(cubic[2])),
                               hn::MulAdd(travel_m, at(cubic[1]), at(cubic[0])));
  const Vec slope_per_m = hn::MulAdd(
      travel_m, hn::MulAdd(travel_m, Splat(3) * at(cubic[3]), at(cubic[2]) + at(cubic[2])), at(cubic[1]));
  const Vec per_ratio = Splat(1) / ratio;
  // hub speed = strut speed / ratio, differentiated.
  at.Put(
      hn::NegMulAdd(slope_per_m * per_ratio, Square(motion.speed_mps), motion.acceleration_mps2) * per_ratio,
      state.hub_acceleration_mps2);
  at.Put(ratio * force_n * at(strut.present), state.support_n);
  at.Put((travel_m - at(model.chassis[at.block].static_travel_m)) * per_ratio, state.hub_rise_m);
  at.Put(ratio, state.ratio);
  at.Put(force_n, out.force_n);
  at.Put(travel_m, out.travel_m);
  at.Put(motion.speed_mps, out.speed_mps);
  at.Add(Square(motion.acceleration_mps2), state.sum_acceleration_squared);

  // A stuck seal may hold anything between its limits, and tends to stay at one: a sine has the variance 1/2.
  const Vec friction_share = hn::MulAdd(hn::NegMulAdd(direction, direction, Splat(1)), Splat(0.5),
                                        Splat(kFrictionTolerance * kFrictionTolerance));
  const Vec travel_error_m = column_m * volume_tolerance;
  at.Put(travel_error_m, state.travel_error_m);
  const Vec strut_variance_n2 =
      hn::MulAdd(Square(coulomb_n), friction_share, Square(damping_n * Splat(kDampingTolerance)));
  at.Put(hn::MulAdd(strut_variance_n2, Square(ratio), Square(force_n * slope_per_m * travel_error_m)),
         state.variance_n2);

  const Vec clearance_m = hn::Min(free_travel_m, at(strut.stroke_m) - free_travel_m);
  const Vec margin_m = hn::NegMulAdd(travel_error_m, Splat(kEndStopReach), clearance_m) * at(strut.present);
  return !hn::AllFalse(Tag(), margin_m < hn::Zero(Tag()));
}

inline bool StepStruts(const ObserverModel& model, ObserverState& state, const EstimatorInput& newest,
                       Estimate& out) {
  SmootherMemory& memory = state.smoother;
  const std::size_t window = model.window;
  const std::size_t now = memory.newest + 1 == window ? 0 : memory.newest + 1;
  const std::size_t oldest = now + 1 == window ? 0 : now + 1;
  memory.newest = now;
  const Vec wall_k = hn::Set(Tag(), newest.temperature_c + static_cast<float>(kZeroCelsiusK));

  // The filter's own prediction is a better guess than the pipeline's.
  const std::uint32_t unread = newest.guessed ? ~std::uint32_t{0} : newest.unread;
  const bool any_sparse = (unread | memory.sparse.Active()) != 0 || newest.any_flags != 0;

  bool near_stop = false;
  for (std::size_t wheel = 0; wheel < model.wheel_count; wheel += kVectorWheels) {
    const Group at{wheel};
    const StrutConstants& strut = model.struts[at.block];
    BlockState& block = state.blocks[at.block];
    const Lanes* gains = &memory.gains[at.block * model.gain_count];
    PastSample* past = &memory.past[at.block * window];
    Lanes* innovations_m = &memory.innovations_m[at.block * 2 * window];

    const Vec reading_pa = hn::MulAdd(at(newest.pressure_pa), at(strut.present), at(strut.spare_pressure_pa));
    const GasReading gas = StepGas(at, strut, block, reading_pa, wall_k);
    const Vec innovation_m = HWY_UNLIKELY(any_sparse)
                                 ? StepSparseFilter(at, model, state, gas, unread)
                                 : StepFilter(at, strut, block, gains, gas, at(block.trust), past[now]);
    at.Put(innovation_m, innovations_m[now]);
    at.Put(innovation_m, innovations_m[now + window]);
    at.Add(Square(innovation_m), block.sum_innovation_squared_m2);

    const PastSample& due = past[oldest];
    const Motion motion = Smooth(at, model, due, gains + SmootherBank::kStates, innovations_m + oldest);
    // The reading, moved along the gas spring to where the smoother puts the strut: this undoes the sensor's
    // delay.
    const Vec due_pa = hn::MulAdd(at(out.pressure_pa), at(strut.present), at(strut.spare_pressure_pa));
    const Vec pressure_pa =
        hn::Max(hn::MulAdd(at(due.stiffness_pa_per_m), motion.travel_m - at(due.reading_m), due_pa),
                Splat(0.5) * due_pa);
    const Vec volume_tolerance =
        hn::MulAdd(hn::Abs(at(block.temperature_k) - wall_k), Splat(kExcessTemperatureTolerancePerK),
                   Splat(kGasVolumeTolerance));
    near_stop |= ResolveForce(at, model, strut, block, pressure_pa, volume_tolerance, motion, out);
  }
  return near_stop;
}

}  // namespace strutd::observer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
