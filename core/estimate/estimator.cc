#include "core/estimate/estimator.h"

#include "core/estimate/observer/observer.h"
#include "core/estimate/paper/iterative.h"
#include "core/estimate/paper/lookup.h"

namespace strutd {

std::unique_ptr<Estimator> MakeEstimator(Method method, const EstimatorSetup& setup) {
  switch (method) {
    case Method::kIterative:
      return MakeIterativeEstimator(setup);
    case Method::kLookup:
      return MakeLookupEstimator(setup);
    case Method::kObserver:
      break;
  }
  return MakeObserver(setup);
}

}  // namespace strutd
