// Included by load_lanes.cc once for each instruction set, so it has no include guard.

HWY_BEFORE_NAMESPACE();
namespace strutd::observer::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, kBlockWheels>;
using Vec = hn::Vec<Tag>;
inline constexpr std::size_t kVectorWheels = hn::MaxLanes(Tag());
inline constexpr float kGravity = kGravityMps2;

HWY_INLINE Vec Splat(double value) { return hn::Set(Tag(), static_cast<float>(value)); }
HWY_INLINE Vec Square(Vec value) { return value * value; }
HWY_INLINE Vec Bound(Vec value, Vec low, Vec high) { return hn::Min(hn::Max(value, low), high); }
HWY_INLINE float Total(Vec value) { return hn::GetLane(hn::SumOfLanes(Tag(), value)); }

/// The wheels that one vector covers.
struct Group {
  std::size_t wheel;
  std::size_t block = wheel / kBlockWheels;
  std::size_t lane = kVectorWheels == kBlockWheels ? 0 : wheel % kBlockWheels;

  HWY_INLINE Vec operator()(const Lanes& row) const { return hn::Load(Tag(), row.data() + lane); }
  HWY_INLINE Vec operator()(const WheelValues& values) const {
    return hn::LoadU(Tag(), values.data() + wheel);
  }
  HWY_INLINE void Put(Vec value, Lanes& row) const { hn::Store(value, Tag(), row.data() + lane); }
  HWY_INLINE void Put(Vec value, WheelValues& values) const {
    hn::StoreU(value, Tag(), values.data() + wheel);
  }
  HWY_INLINE void Add(Vec value, Lanes& row) const { Put((*this)(row) + value, row); }

  /// The mean of each wheel's value and that of the other wheel on its axle.
  [[nodiscard]] HWY_INLINE Vec AxleMean(const Lanes& row) const {
#if HWY_TARGET == HWY_SCALAR
    return Splat(0.5) * hn::Set(Tag(), row[lane] + row[lane ^ 1]);
#else
    const Vec own = (*this)(row);
    return Splat(0.5) * (own + hn::Reverse2(Tag(), own));
#endif
  }
};

}  // namespace strutd::observer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
