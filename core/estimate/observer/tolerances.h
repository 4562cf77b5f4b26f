#pragma once

// How far a truck in service is taken to stray from its profile, as standard deviations. They size the
// observer's error bars and how far it will correct the profile; no load is scaled by them.
namespace strutd::observer {

/// Gas volume at a given pressure: 5 % of charge and 10 K of temperature.
inline constexpr float kGasVolumeTolerance = 0.06F;
/// More for each kelvin between gas and wall, of which the thermal time constant leaves a seventh in doubt.
inline constexpr float kExcessTemperatureTolerancePerK = 1 / (7 * 300.0F);
inline constexpr float kChargeTolerance = 0.02F;
inline constexpr float kFrictionTolerance = 0.3F;
inline constexpr float kDampingTolerance = 0.15F;
inline constexpr float kSensorGainTolerance = 0.003F;
/// Of full scale.
inline constexpr float kSensorOffsetTolerance = 0.0006F;
/// Of the load that bypasses the struts.
inline constexpr float kBypassTolerance = 0.12F;
/// Of the slope along which an independent wheel's links pass lateral force; a profile does not describe it.
inline constexpr float kLinkSlopeTolerance = 0.08F;
/// Of the lateral position of the centre of gravity.
inline constexpr float kPayloadOffsetToleranceM = 0.15F;
inline constexpr float kBodyOffsetToleranceM = 0.03F;

/// How far the road under one wheel, and the error of its travel, lie from the plane of the others.
inline constexpr float kUnevennessM = 0.01F;

/// A strut may be on its end stop when its estimated travel is within this many tolerances of it.
inline constexpr float kEndStopReach = 3.0F;

}  // namespace strutd::observer
