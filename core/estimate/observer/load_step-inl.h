// Included by load_lanes.cc once for each instruction set, so it has no include guard.

HWY_BEFORE_NAMESPACE();
namespace strutd::observer::HWY_NAMESPACE {

HWY_FLATTEN inline bool StepAndSumStruts(const ObserverModel& model, ObserverState& state, LoadLanes* lanes,
                                         const EstimatorInput& newest, Estimate& out) {
  const bool near_stop = StepStruts(model, state, newest, out);
  const std::size_t due = state.smoother.newest + 1 == model.window ? 0 : state.smoother.newest + 1;
  for (std::size_t wheel = 0; wheel < model.wheel_count; wheel += kVectorWheels) {
    const Group at{wheel};
    LoadLanes& sums = lanes[at.block];
    at.Add(at(state.blocks[at.block].support_n), sums.sum_support_n);
    at.Add(at(out.pressure_pa), sums.sum_pressure_pa);
    at.Add(at(state.smoother.past[at.block * model.window + due].reading_m), sums.sum_travel_m);
  }
  return near_stop;
}

/// Puts the partner's value, or none, in the place of a blind wheel's.
HWY_INLINE Vec SeenOrMirrored(const Group& at, const LoadLanes& lanes, const Lanes& row) {
  const Vec partner = hn::MulSub(Splat(2), at.AxleMean(row), at(row));
  return hn::MulAdd(at(lanes.seen), at(row), at(lanes.mirrored) * partner);
}

/// A Wiener gain. The smoothers are tuned to each strut alone, and always expect a road. But a standing truck
/// has none, and a rigid axle's tramp hardly moves its struts, so these would be mostly noise.
HWY_INLINE Vec ClearOfNoise(const Group& at, const BodyBalance& body, Vec value, Vec noise,
                            Lanes& mean_square) {
  const Vec power = hn::MulAdd(Square(value) + Splat(1e-9) - at(mean_square), hn::Set(Tag(), body.hop_follow),
                               at(mean_square));
  at.Put(power, mean_square);
  return value * hn::Max(power - noise, hn::Zero(Tag())) / power;
}

inline void StepLoads(const ObserverModel& model, ObserverState& state, LoadLanes* lanes,
                      const BodyBalance& body, Estimate& out) {
  const Vec zero = hn::Zero(Tag());
  Vec force_n = zero;
  Vec pitch_nm = zero;
  Vec roll_nm = zero;
  for (std::size_t wheel = 0; wheel < model.wheel_count; wheel += kVectorWheels) {
    const Group at{wheel};
    const ChassisConstants& chassis = model.chassis[at.block];
    BlockState& block = state.blocks[at.block];
    const Vec support_n = SeenOrMirrored(at, lanes[at.block], block.support_n) + at(lanes[at.block].hidden_n);
    at.Put(support_n, block.support_n);
    at.Put(at(lanes[at.block].free) * SeenOrMirrored(at, lanes[at.block], block.hub_acceleration_mps2),
           block.hub_acceleration_mps2);
    force_n = force_n + support_n;
    pitch_nm = hn::MulAdd(support_n, at(chassis.x_m), pitch_nm);
    roll_nm = hn::MulAdd(support_n * at(chassis.side), at(chassis.half_spring_base_m), roll_nm);
  }
  const float excess_n = Total(force_n) - body.force_n;
  const float nose_up_radps2 =
      (Total(pitch_nm) - body.pitch_nm - excess_n * body.centre_x_m) * body.per_pitch_inertia;
  const Vec pitch_radps2 = hn::Set(Tag(), nose_up_radps2);
  const Vec heave_mps2 = hn::Set(Tag(), excess_n * body.per_mass - nose_up_radps2 * body.centre_x_m);
  const Vec right_up_radps2 = hn::Set(Tag(), (Total(roll_nm) - body.roll_nm) * body.per_roll_inertia);

  for (std::size_t wheel = 0; wheel < model.wheel_count; wheel += kVectorWheels) {
    const Group at{wheel};
    const ChassisConstants& chassis = model.chassis[at.block];
    const BlockState& block = state.blocks[at.block];
    const Vec mean_n = at.AxleMean(block.support_n);
    const Vec steady_n =
        hn::MulAdd(at(block.support_n) - mean_n, at(chassis.split), mean_n + at(lanes[at.block].beside_n));
    // The hub's acceleration is the body's at that corner plus the strut's.
    const Vec mean_relative_mps2 = at.AxleMean(block.hub_acceleration_mps2);
    const Vec noise_m2ps4 = Splat(0.5) * at.AxleMean(block.hub_noise_m2ps4);
    const Vec bounce_mps2 =
        hn::MulAdd(pitch_radps2, at(chassis.x_m), heave_mps2) +
        ClearOfNoise(at, body, mean_relative_mps2, noise_m2ps4, lanes[at.block].bounce_m2ps4);
    const Vec tramp_mps2 =
        hn::MulAdd(right_up_radps2 * at(chassis.side), at(chassis.half_spring_base_m),
                   ClearOfNoise(at, body, at(block.hub_acceleration_mps2) - mean_relative_mps2, noise_m2ps4,
                                lanes[at.block].tramp_m2ps4));
    const Vec load_n = hn::MulAdd(at(chassis.unsprung_mass_kg), bounce_mps2,
                                  hn::MulAdd(at(chassis.roll_mass_kg), tramp_mps2, steady_n));
    at.Put(hn::Max(load_n, zero), out.load_n);

    // With a = (1 + split) / 2, this is  a^2 own + (1 - a)^2 other.
    const Vec struts_n2 =
        hn::MulAdd(at(block.variance_n2), at(chassis.split),
                   at.AxleMean(block.variance_n2) * Square(Splat(1) - at(chassis.split)) * Splat(0.5));
    at.Put(hn::Sqrt(struts_n2 + at(block.steady_variance_n2) + at(lanes[at.block].variance_n2)),
           out.load_sd_n);
  }
}

}  // namespace strutd::observer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
