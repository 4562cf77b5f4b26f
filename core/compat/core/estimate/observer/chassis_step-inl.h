// Included by kernel.cc once for each instruction set, so it has no include guard.

HWY_BEFORE_NAMESPACE();
namespace strutd::observer::HWY_NAMESPACE {

/// Past this a truck is on its side; the bound keeps nonsense from feeding on itself.
inline constexpr float kMaxRollRad = 0.3F;

struct BodyMotion {
  Vec heave_mps2;    ///< Upwards, at x = 0.
  Vec pitch_radps2;  ///< Nose up.
  Vec roll_radps2;   ///< Right side up.
  Vec lateral_g;
  Vec roll_rad;  ///< Right side down.
  Vec link_curvature;
};

/// Newton's laws for the body, from all that pushes on it.
HWY_INLINE BodyMotion MoveBody(const ObserverModel& model, ObserverState& state, Estimate& out) {
  Vec force_n = hn::Zero(Tag());
  Vec pitch_moment_nm = force_n;
  Vec roll_moment_nm = force_n;
  Vec roll_rad = force_n;
  for (std::size_t wheel = 0; wheel < model.wheel_count; wheel += kVectorWheels) {
    const Group at{wheel};
    const ChassisConstants& chassis = model.chassis[at.block];
    BlockState& block = state.blocks[at.block];
    // The bypass is the previous sample's: it changes at the pace of the body's roll.
    const Vec total_n = at(block.support_n) + at(block.bypass_n);
    force_n = force_n + total_n;
    pitch_moment_nm = hn::MulAdd(total_n, at(chassis.x_m), pitch_moment_nm);
    const Vec moment_nm = hn::MulAdd(at(block.support_n), at(chassis.half_spring_base_m),
                                     at(block.bypass_n) * at(chassis.half_track_m));
    roll_moment_nm = hn::MulAdd(moment_nm, at(chassis.side), roll_moment_nm);
    const Vec mean_rise_m = at.AxleMean(block.hub_rise_m);
    const Vec sink_m =
        hn::MulAdd(at(block.steady_load_n), at(chassis.tyre_m_per_n),
                   hn::MulAdd(at(block.hub_rise_m) - mean_rise_m, at(chassis.spread), mean_rise_m));
    roll_rad = hn::MulAdd(sink_m, at(chassis.roll_per_sink), roll_rad);
    const Vec half_difference_n = at(block.steady_load_n) - at.AxleMean(block.steady_load_n);
    at.Put(Bound(half_difference_n * at(chassis.axle_roll_per_n), Splat(-kMaxRollRad), Splat(kMaxRollRad)),
           block.axle_roll_rad);
    at.Put(sink_m, block.sink_m);
    at.Add(sink_m, block.sum_sink_m);
  }

  BodyState& body = state.body;
  const float total_n = Total(force_n);
  const float pitch_nm = Total(pitch_moment_nm);
  body.roll_rad = std::clamp(Total(roll_rad), -kMaxRollRad, kMaxRollRad);
  // A roll moment that lasts is cornering or a side slope. One that does not only rocks the body, since tyres
  // need time to build up side force.
  const float unexplained_nm = Total(roll_moment_nm) - body.offset_moment_nm -
                               body.lean_moment_nm_per_rad * body.roll_rad -
                               body.lateral_moment_kgm * body.lateral_mps2;
  body.lateral_mps2 =
      std::clamp(body.lateral_mps2 + body.lateral_gain * unexplained_nm, -1.5F * kGravity, 1.5F * kGravity);
  const float excess_n = total_n - body.weight_n;
  const float excess_nm = pitch_nm - body.pitch_moment_nm;
  body.weight_n += model.body_follow * excess_n;
  body.pitch_moment_nm += model.body_follow * excess_nm;
  body.sum_weight_n += total_n;
  body.sum_pitch_moment_nm += pitch_nm;
  body.sum_lateral_mps2 += body.lateral_mps2;
  if (std::isnan(out.lateral_mps2)) out.lateral_mps2 = body.lateral_mps2;

  const float pitch_radps2 = (excess_nm - excess_n * body.centre_x_m) * body.per_pitch_inertia;
  const Tag tag;
  return {hn::Set(tag, excess_n * body.per_mass - pitch_radps2 * body.centre_x_m),
          hn::Set(tag, pitch_radps2),
          hn::Set(tag, unexplained_nm * body.per_roll_inertia),
          hn::Set(tag, out.lateral_mps2 * (1 / kGravity)),
          hn::Set(tag, body.roll_rad),
          hn::Set(tag, body.link_curvature)};
}

/// Load that reaches the ground through the links, where the strut cannot feel it. Each tyre's side force is
/// its load times the lateral acceleration in g, and its links turn that upwards by their slope. `sprung_n`
/// is the load without it.
HWY_INLINE Vec BypassN(const Group& at, const ChassisConstants& chassis, const BlockState& block,
                       const BodyMotion& body, Vec sprung_n, Vec axle_mean_n) {
  const Vec zero = hn::Zero(Tag());
  // A solid axle rolls on its tyres, and so leans into gravity; its two wheels act as one.
  const Vec axle_roll_rad = at(block.axle_roll_rad);
  const Vec carried_n = hn::Max(hn::MulAdd(axle_mean_n - sprung_n, at(chassis.solid), sprung_n), zero);
  const Vec slope = hn::NegMulAdd(at(chassis.link_slope_per_m) * body.link_curvature, at(block.hub_rise_m),
                                  at(chassis.link_slope));
  const Vec transfer_n = hn::MulAdd(carried_n, slope, at(chassis.unsprung_lever_kg) * Splat(kGravityMps2)) *
                         (body.lateral_g + axle_roll_rad) * at(chassis.side);
  // Struts lean with the body, and side force along them relieves them.
  const Vec lean_rad = hn::MulAdd(axle_roll_rad - body.roll_rad, at(chassis.solid), body.roll_rad);
  // No more can pass from one wheel to the other than the axle carries.
  return hn::MulAdd(carried_n * body.lateral_g, lean_rad,
                    Bound(transfer_n, hn::Min(hn::Neg(sprung_n), zero),
                          hn::Max(axle_mean_n + axle_mean_n - sprung_n, zero)));
}

inline void StepChassis(const ObserverModel& model, ObserverState& state, Estimate& out) {
  const BodyMotion body = MoveBody(model, state, out);
  const Vec zero = hn::Zero(Tag());
  for (std::size_t wheel = 0; wheel < model.wheel_count; wheel += kVectorWheels) {
    const Group at{wheel};
    const ChassisConstants& chassis = model.chassis[at.block];
    BlockState& block = state.blocks[at.block];
    const Vec mass_kg = at(chassis.unsprung_mass_kg);
    const Vec mean_support_n = at.AxleMean(block.support_n);
    const Vec axle_mean_n = hn::MulAdd(mass_kg, Splat(kGravityMps2), mean_support_n);
    const Vec sprung_n = hn::MulAdd(at(block.support_n) - mean_support_n, at(chassis.split), axle_mean_n);
    const Vec bypass_n = BypassN(at, chassis, block, body, sprung_n, axle_mean_n);
    const Vec steady_n = sprung_n + bypass_n;
    at.Put(bypass_n, block.bypass_n);
    at.Put(hn::Max(steady_n, zero), block.steady_load_n);

    // The hub's acceleration is the body's at that corner plus the strut's.
    const Vec mean_relative_mps2 = at.AxleMean(block.hub_acceleration_mps2);
    const Vec bounce_mps2 =
        hn::MulAdd(body.pitch_radps2, at(chassis.x_m), body.heave_mps2) + mean_relative_mps2;
    const Vec tramp_mps2 = hn::MulAdd(body.roll_radps2 * at(chassis.side), at(chassis.half_spring_base_m),
                                      at(block.hub_acceleration_mps2) - mean_relative_mps2);
    const Vec load_n =
        hn::MulAdd(mass_kg, bounce_mps2, hn::MulAdd(at(chassis.roll_mass_kg), tramp_mps2, steady_n));
    at.Put(hn::Max(load_n, zero), out.load_n);

    const Vec link_error = at(chassis.link_slope_tolerance) * body.lateral_g;
    const Vec link_variance = hn::MulAdd(Square(at(chassis.link_slope)),
                                         hn::Set(Tag(), state.body.lateral_variance), Square(link_error));
    // With a = (1 + split) / 2, this is  a^2 own + (1 - a)^2 other.
    const Vec strut_variance_n2 =
        hn::MulAdd(at(block.variance_n2), at(chassis.split),
                   at.AxleMean(block.variance_n2) * Square(Splat(1) - at(chassis.split)) * Splat(0.5));
    const Vec variance_n2 = hn::MulAdd(Square(mean_support_n), link_variance, strut_variance_n2) +
                            hn::MulAdd(Square(bypass_n), Splat(kBypassTolerance * kBypassTolerance),
                                       at(block.steady_variance_n2));
    at.Put(hn::Sqrt(hn::MulAdd(Square(mass_kg), hn::Set(Tag(), state.body.heave_variance), variance_n2)),
           out.load_sd_n);
  }
}

}  // namespace strutd::observer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
