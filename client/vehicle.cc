#include "client/vehicle.h"

namespace strutd::client {

std::vector<Field> AllFields() {
  return {Field::kLoad,          Field::kLtr,
          Field::kRolloverLevel, Field::kLoadSd,
          Field::kStrut,         Field::kAxleLtr,
          Field::kWheelFlags,    Field::kRolloverPrediction,
          Field::kPayload,       Field::kLateralAcceleration,
          Field::kSlope,         Field::kStabilityMargin,
          Field::kPosition};
}

}  // namespace strutd::client
