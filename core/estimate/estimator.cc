#include "core/estimate/estimator.h"

#include "core/estimate/paper/iterative.h"
#include "core/estimate/paper/lookup.h"

namespace strutd {

std::unique_ptr<Estimator> MakeEstimator(Method method, const EstimatorSetup& setup) {
  return method == Method::kLookup ? MakeLookupEstimator(setup) : MakeIterativeEstimator(setup);
}

}  // namespace strutd
