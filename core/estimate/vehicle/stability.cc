#include "core/estimate/vehicle/stability.h"

#include <algorithm>
#include <cmath>

namespace strutd::vehicle {

float JudgeStability(const Truck& truck, const Balance& balance, const Kalman& state, VehicleState& out) {
  const float per_gross = 1 / balance.gross_kg;
  const float sprung_kg = balance.sprung.mass_kg;
  out.centre_x_m = (sprung_kg * balance.centre_x_m + truck.unsprung_x_kg_m) * per_gross;
  out.centre_y_m = sprung_kg * balance.centre_left_m * per_gross;
  out.centre_height_m = (sprung_kg * balance.centre_height_m + truck.unsprung_up_kg_m) * per_gross;
  const float drop_s2 = out.centre_height_m / balance.vertical_mps2;
  const float x_m = out.centre_x_m - drop_s2 * state[kForward];
  const float left_m = out.centre_y_m - drop_s2 * state[kLateral];

  // Linked axles rock about their common centre.
  const auto [rear, front] = std::ranges::minmax(truck.corners, {}, &Corner::x_m);
  const float rest_x_m = (std::max(state[kSurplus], 0.0F) * static_cast<float>(truck.profile->payload.x_m) +
                          truck.unsprung_x_kg_m) *
                         per_gross;
  constexpr float kShortestM = 0.01F;
  const float end = x_m > rest_x_m ? (x_m - rest_x_m) / std::max(front.x_m - rest_x_m, kShortestM)
                                   : (rest_x_m - x_m) / std::max(rest_x_m - rear.x_m, kShortestM);
  const float forwards = Share((x_m - rear.x_m) / std::max(front.x_m - rear.x_m, kShortestM));
  const float half_track_m = std::lerp(truck.axles[rear.wheel / 2].half_track_m,
                                       truck.axles[front.wheel / 2].half_track_m, forwards);
  return Share(1 - std::sqrt(Square(left_m / half_track_m) + Square(end)));
}

}  // namespace strutd::vehicle
