#include "core/estimate/paper/lookup.h"

#include <utility>

#include "core/estimate/paper/paper_estimator.h"
#include "core/estimate/shared_cache.h"

namespace strutd {
namespace paper {
namespace {

struct ProfileTables {
  std::shared_ptr<const Profile> profile;  // Its address is the key in the cache.
  std::vector<LookupTable> tables;
};

class LookupEstimator final : public PaperEstimator {
 public:
  LookupEstimator(const EstimatorSetup& setup, const TableGrid& grid)
      : PaperEstimator(setup), tables_(SharedTables(setup.profile, grid)) {}

 private:
  StrutdStrut SolveStrut(std::size_t index, const StrutdSignal& signal, float temperature_c) override {
    return (*tables_)[index].LookUp(signal, temperature_c);
  }

  std::shared_ptr<const std::vector<LookupTable>> tables_;
};

}  // namespace

std::shared_ptr<const std::vector<LookupTable>> SharedTables(const std::shared_ptr<const Profile>& profile,
                                                             const TableGrid& grid) {
  static SharedCache<std::pair<const Profile*, TableGrid>, ProfileTables> cache;
  const std::shared_ptr<const ProfileTables> shared = cache.Get({profile.get(), grid}, [&] {
    auto built = std::make_shared<ProfileTables>();
    built->profile = profile;
    for (const Strut& strut : profile->struts) built->tables.emplace_back(*profile, strut, grid);
    return built;
  });
  return {shared, &shared->tables};
}

}  // namespace paper

std::unique_ptr<Estimator> MakeLookupEstimator(const EstimatorSetup& setup, const paper::TableGrid& grid) {
  return std::make_unique<paper::LookupEstimator>(setup, grid);
}

}  // namespace strutd
