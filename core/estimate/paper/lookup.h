#pragma once

#include <memory>

#include "core/estimate/estimator.h"
#include "core/estimate/paper/lookup_table.h"

namespace strutd {

/// The paper's lookup method and Algorithm 2. Vehicles with the same Profile object share its tables, at any
/// sample rate. See docs/paper.md.
[[nodiscard]] std::unique_ptr<Estimator> MakeLookupEstimator(const EstimatorSetup& setup,
                                                             const paper::TableGrid& grid = {});

namespace paper {

/// The tables of each of Profile::struts. They are built once, and last while anyone holds them.
[[nodiscard]] std::shared_ptr<const std::vector<LookupTable>> SharedTables(
    const std::shared_ptr<const Profile>& profile, const TableGrid& grid);

}  // namespace paper
}  // namespace strutd
