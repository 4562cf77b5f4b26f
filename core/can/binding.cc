#include "core/can/binding.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/input_error.h"
#include "core/signals/units.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

constexpr std::uint32_t kSourceAddressMask = 0xFF;

/// The bits of a J1939 id that make its parameter group number. In groups below 0xF000 the second byte is a
/// destination address instead.
std::uint32_t PgnMask(std::uint32_t id) { return (id >> 16 & 0xFF) < 0xF0 ? 0x03FF0000 : 0x03FFFF00; }

std::string_view UsualUnits(Dimension dimension) {
  if (dimension == Dimension::kPressure) return "Pa, kPa, MPa, mbar, bar or psi";
  if (dimension == Dimension::kTemperature) return "degC, degF or K";
  return dimension == Dimension::kSpeed ? "m/s, km/h or mph" : "m/s^2 or g";
}

class Binder {
 public:
  Binder(const CanMapping& mapping, const Dbc& dbc, double sensor_zero_pa)
      : mapping_(mapping), dbc_(dbc), sensor_zero_pa_(sensor_zero_pa) {}

  Binding Bind() {
    if (mapping_.pressure.empty()) throw InputError("the profile's [can.pressure] table maps no wheel");
    binding_.wheel_count = mapping_.pressure.size();
    for (std::size_t wheel = 0; wheel < binding_.wheel_count; ++wheel) {
      if (!mapping_.pressure[wheel].empty()) Add(mapping_.pressure[wheel], Dimension::kPressure, wheel);
    }
    binding_.pressure_parts = binding_.parts.size();
    std::ranges::stable_sort(binding_.parts, {}, [](const Part& part) {
      return std::pair(part.id, part.selectors.empty() ? 0 : part.selectors[0].values[0].first);
    });
    for (const Part& part : binding_.parts) RequireSameCounter(part);
    if (!mapping_.temperature.empty()) Add(mapping_.temperature, Dimension::kTemperature, 0);
    if (!mapping_.speed.empty()) Add(mapping_.speed, Dimension::kSpeed, 1);
    if (!mapping_.lateral_acceleration.empty()) {
      Add(mapping_.lateral_acceleration, Dimension::kAcceleration, 2);
    }
    binding_.fingerprint = std::hash<std::string>()(summary_);
    return std::move(binding_);
  }

 private:
  [[nodiscard]] std::string About(const DbcDefinition& definition, std::string_view text) const {
    return fmt::format("{}:{}: {}: {}", dbc_.name, definition.line, QuotedExcerpt(definition.name), text);
  }

  [[noreturn]] void Fail(const DbcDefinition& definition, std::string_view cause) const {
    throw InputError(About(definition, cause));
  }

  /// The one sound definition called `name`. `place` and `kind` word the complaint if there is none.
  template <typename Definition>
  const Definition& Find(const std::vector<Definition>& definitions, std::string_view name,
                         const std::string& place, std::string_view kind) const {
    const auto is_it = [name](const Definition& definition) { return definition.IsCalled(name); };
    const auto found = std::ranges::find_if(definitions, is_it);
    if (found == definitions.end()) {
      constexpr std::size_t kMostListed = 12;
      std::vector<std::string> names;
      for (const Definition& definition : definitions) {
        const bool near = AsciiLower(definition.name) == AsciiLower(name);
        if (near) names.insert(names.begin(), Printable(definition.name));
        if (!near && names.size() < kMostListed) names.push_back(Printable(definition.name));
      }
      throw InputError(fmt::format("{} has no {} {}, which the profile's [can] table names; it has {}{}",
                                   place, kind, QuotedExcerpt(name), fmt::join(names, ", "),
                                   definitions.size() > names.size() ? " and more" : ""));
    }
    if (const auto twin = std::find_if(found + 1, definitions.end(), is_it); twin != definitions.end()) {
      Fail(*twin, fmt::format("line {} has another {} of this name", found->line, kind));
    }
    if (!found->defect.empty()) Fail(*found, found->defect);
    return *found;
  }

  const DbcSignal& FindSignal(const DbcMessage& message, std::string_view name) {
    const DbcSignal& signal = Find(message.signals, name, About(message, "the message"), "signal");
    if (SignalCodec(signal.layout).BytesNeeded() > message.size) {
      Fail(signal, fmt::format("it does not fit in the {} bytes of its message", message.size));
    }
    const SignalLayout& layout = signal.layout;
    summary_ += fmt::format("{} {} {} {} {} {} {} {} {} {};", layout.start_bit, layout.bits, layout.motorola,
                            static_cast<int>(layout.type), layout.factor, layout.offset, signal.unit,
                            signal.minimum, signal.maximum, signal.selected_by);
    return signal;
  }

  std::vector<Selector> SelectorsOf(const DbcMessage& message, const DbcSignal& signal) {
    constexpr std::size_t kDeepestNesting = 8;
    std::vector<Selector> selectors;
    for (const DbcSignal* inner = &signal; !inner->selected_by.empty();) {
      if (selectors.size() == kDeepestNesting) Fail(signal, "its multiplexers select each other");
      const DbcSignal& outer = FindSignal(message, inner->multiplexer);
      selectors.push_back({outer.name, SignalCodec(outer.layout), inner->selected_by});
      inner = &outer;
    }
    return selectors;
  }

  [[nodiscard]] bool IsJ1939(const DbcMessage& message) const {
    return message.j1939 || (message.extended && mapping_.source_address);
  }

  /// A J1939 frame matches by its group number alone, unless the DBC or the profile tells senders apart.
  void SetJ1939Match(const DbcMessage& message, bool has_pressure, Part& part) const {
    part.id_mask = PgnMask(message.id);
    // Speed and the like come from other controllers than the pinned one.
    const bool pinned = mapping_.source_address && has_pressure;
    std::uint32_t differences = 0;
    for (const DbcMessage& other : dbc_.messages) {
      const bool same_group = other.extended && ((other.id ^ message.id) & part.id_mask) == 0;
      if (same_group && other.defect.empty() && (!pinned || HasMappedPressure(other))) {
        differences |= other.id ^ message.id;
      }
    }
    if ((differences & 0xFF00) != 0) part.id_mask |= 0xFF00;
    if ((differences & kSourceAddressMask) != 0) {
      part.id_mask |= kSourceAddressMask;
    } else if (pinned) {
      part.id_mask |= kSourceAddressMask;
      part.id = (part.id & ~kSourceAddressMask) | static_cast<std::uint32_t>(*mapping_.source_address);
    }
  }

  [[nodiscard]] bool HasMappedPressure(const DbcMessage& message) const {
    return std::ranges::any_of(mapping_.pressure, [&message](std::string_view full_name) {
      return message.IsCalled(full_name.substr(0, full_name.find('.')));
    });
  }

  SampleCounter CounterOf(const DbcMessage& message, const Part& part) {
    const DbcSignal& signal = FindSignal(message, mapping_.counter);
    const SignalLayout& layout = signal.layout;
    if (layout.bits < 2 || layout.bits > 32 || layout.type == SignalType::kFloat) {
      Fail(signal, "a sample counter is an integer of 2 to 32 bits");
    }
    for (const Selector& selector : SelectorsOf(message, signal)) {
      if (std::ranges::count(part.selectors, selector.name, &Selector::name) == 0) {
        Fail(signal, "the counter is multiplexed, and the pressures are not");
      }
    }
    SampleCounter counter{SignalCodec(layout)};
    counter.last = static_cast<std::uint32_t>(counter.codec.RawMask());
    // Counters often stop short of their top value, as from 0 to 14 or to 250.
    const bool plain = layout.factor == 1 && layout.offset == 0 && layout.type == SignalType::kUnsigned;
    if (plain && (signal.minimum == 0 || signal.minimum == 1) && signal.maximum >= 3 &&
        signal.maximum <= counter.last) {
      counter.first = static_cast<std::uint32_t>(signal.minimum);
      counter.last = static_cast<std::uint32_t>(signal.maximum);
    }
    return counter;
  }

  void RequireSameCounter(const Part& part) const {
    const Part& first = binding_.parts[0];
    if (!part.counter || !first.counter) return;
    if (part.counter->first != first.counter->first || part.counter->last != first.counter->last) {
      throw InputError(fmt::format("{}: the counters of {} and {} have different ranges", dbc_.name,
                                   first.Description(), part.Description()));
    }
  }

  Part& PartFor(const DbcMessage& message, const DbcSignal& signal, bool has_pressure) {
    std::vector<Selector> selectors = SelectorsOf(message, signal);
    for (Part& part : binding_.parts) {
      if (part.message == message.name && part.selectors == selectors) return part;
    }
    Part& part = binding_.parts.emplace_back();
    part.message = message.name;
    part.id = message.id;
    part.extended = message.extended;
    part.size = message.size;
    part.selectors = std::move(selectors);
    if (IsJ1939(message)) SetJ1939Match(message, has_pressure, part);
    if (has_pressure && !mapping_.counter.empty()) part.counter = CounterOf(message, part);
    summary_ += fmt::format("{} {} {} {};", part.id, part.id_mask, part.extended, IsJ1939(message));
    const std::string warning = About(message, message.warning);
    if (!message.warning.empty() && std::ranges::count(binding_.warnings, warning) == 0) {
      binding_.warnings.push_back(warning);
    }
    return part;
  }

  void Add(std::string_view full_name, Dimension dimension, std::size_t input) {
    const std::size_t dot = full_name.find('.');
    if (dot == std::string_view::npos) {
      throw InputError(fmt::format("the profile's [can] table names {}; write it as \"Message.Signal\"",
                                   QuotedExcerpt(full_name)));
    }
    const DbcMessage& message = Find(dbc_.messages, full_name.substr(0, dot), dbc_.name, "message");
    const DbcSignal& signal = FindSignal(message, full_name.substr(dot + 1));
    if (std::ranges::count(mapped_, &signal) != 0) Fail(signal, "the profile maps it to two inputs");
    mapped_.push_back(&signal);
    if (signal.layout.factor == 0) Fail(signal, "its factor is 0");
    const Unit* unit = FindUnit(signal.unit);
    if (unit == nullptr || unit->dimension != dimension) {
      Fail(signal, fmt::format("its unit is {}; set it to {} in the DBC", QuotedExcerpt(signal.unit),
                               UsualUnits(dimension)));
    }
    SignalLayout layout = signal.layout;
    layout.factor *= unit->scale;
    layout.offset = unit->ToBase(layout.offset);
    if (unit->datum == PressureDatum::kGauge) layout.offset += kAtmospherePa;
    if (unit->datum != PressureDatum::kUnstated) layout.offset -= sensor_zero_pa_;

    const bool is_pressure = dimension == Dimension::kPressure;
    Part& part = PartFor(message, signal, is_pressure);
    (is_pressure ? part.pressures : part.extras).push_back({SignalCodec(layout, IsJ1939(message)), input});
    summary_ += fmt::format("{} {} {} {};", full_name, is_pressure, input, layout.offset);
  }

  const CanMapping& mapping_;
  const Dbc& dbc_;
  double sensor_zero_pa_;
  Binding binding_;
  std::vector<const DbcSignal*> mapped_;
  std::string summary_;  ///< Everything that decoding depends on.
};

}  // namespace

bool Part::IsSelected(const Frame& frame) const {
  return std::ranges::all_of(selectors, [&frame](const Selector& selector) {
    if (frame.size < selector.codec.BytesNeeded()) return false;
    const std::uint64_t raw = selector.codec.ReadRaw(frame.Bytes());
    return std::ranges::any_of(
        selector.values, [raw](const auto& range) { return raw >= range.first && raw <= range.second; });
  });
}

std::string Part::Description() const { return fmt::format("{} (id 0x{:X})", Printable(message), id); }

Binding Bind(const CanMapping& mapping, const Dbc& dbc, double sensor_zero_pa) {
  return Binder(mapping, dbc, sensor_zero_pa).Bind();
}

std::shared_ptr<const Binding> LoadBinding(const Profile& profile) {
  if (!profile.can) {
    throw InputError(fmt::format(
        "profile {} has no [can] table, which names the DBC and the pressure signals; see docs/can.md",
        QuotedExcerpt(profile.name)));
  }
  return std::make_shared<const Binding>(
      Bind(*profile.can, ParseDbc(LineReader::Open(profile.can->dbc.string())), profile.SensorZeroPa()));
}

}  // namespace strutd::can
