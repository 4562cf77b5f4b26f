#include "core/can/binding.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "core/can/signal_choice.h"
#include "core/input_error.h"
#include "core/signals/units.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

constexpr std::uint32_t kSourceAddressMask = 0xFF;
constexpr std::uint32_t kDestinationMask = 0xFF00;

/// The bits of a J1939 id that make its parameter group number. In groups below 0xF000 the second byte is a
/// destination address instead.
std::uint32_t PgnMask(std::uint32_t id) { return (id >> 16 & 0xFF) < 0xF0 ? 0x03FF0000 : 0x03FFFF00; }

bool IsProprietary(std::uint32_t id) { return (id >> 16 & 0xFF) == 0xEF || (id >> 16 & 0xFF) == 0xFF; }

std::string_view UsualUnits(Dimension dimension) {
  if (dimension == Dimension::kPressure) return "Pa, kPa, MPa, mbar, bar or psi";
  if (dimension == Dimension::kTemperature) return "degC, degF or K";
  if (dimension == Dimension::kAngle) return "deg or rad";
  if (dimension == Dimension::kAngularRate) return "deg/s or rad/s";
  return dimension == Dimension::kSpeed ? "m/s, km/h or mph" : "m/s^2 or g";
}

/// Empty if it is not mapped.
std::string_view MappedName(const CanMapping& mapping, const SignalRow& row) {
  if (row.signal == Signal::kTemperature) return mapping.temperature;
  if (row.signal == Signal::kSpeed) return mapping.speed;
  if (row.signal == Signal::kLateral) return mapping.lateral_acceleration;
  for (const auto& [key, name] : mapping.others) {
    if (key == row.can_key) return name;
  }
  return {};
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
    for (const SignalRow& row : kSignalTable) {
      if (const std::string_view name = MappedName(mapping_, row); !name.empty())
        Add(name, row.dimension, static_cast<std::size_t>(row.signal));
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

  /// A J1939 frame matches by its group number and destination, unless the DBC or the profile also tells
  /// senders apart.
  void SetJ1939Match(const DbcMessage& message, const SignalChoice& choice, bool has_pressure,
                     Part& part) const {
    part.id_mask = PgnMask(message.id);
    part.proprietary = IsProprietary(message.id);
    // Speed and the like come from other controllers than the one that source_address pins.
    const bool pinned = mapping_.source_address && has_pressure;
    std::uint32_t differences = 0;
    for (const DbcMessage& other : dbc_.messages) {
      const bool same_group = other.extended && ((other.id ^ message.id) & part.id_mask) == 0;
      if (same_group && other.defect.empty() && (!pinned || HasMappedPressure(other))) {
        differences |= other.id ^ message.id;
      }
    }
    // DBC files write the null or the global address for a destination that they do not know.
    constexpr std::uint32_t kNullDestination = 0xFE00;
    if ((differences & kDestinationMask) != 0 || (message.id & kDestinationMask) < kNullDestination)
      part.id_mask |= kDestinationMask;
    const bool told_apart = (differences & kSourceAddressMask) != 0;
    const std::optional<int> source =
        choice.source_address || !pinned || told_apart ? choice.source_address : mapping_.source_address;
    if (source || told_apart) part.id_mask |= kSourceAddressMask;
    if (source) part.id = (part.id & ~kSourceAddressMask) | static_cast<std::uint32_t>(*source);
  }

  [[nodiscard]] bool HasMappedPressure(const DbcMessage& message) const {
    return std::ranges::any_of(mapping_.pressure, [&message](std::string_view name) {
      return !name.empty() && message.IsCalled(ParseSignalChoice(name).message);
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

  Part& PartFor(const DbcMessage& message, const DbcSignal& signal, const SignalChoice& choice,
                bool has_pressure) {
    Part wanted;
    wanted.message = message.name;
    wanted.id = message.id;
    wanted.extended = message.extended;
    wanted.size = message.size;
    wanted.selectors = SelectorsOf(message, signal);
    for (const auto& [name, value] : choice.conditions) {
      const DbcSignal& other = FindSignal(message, name);
      const SignalCodec codec(other.layout);
      if (value > codec.RawMask())
        Fail(other, fmt::format("its {} bits never hold {}", other.layout.bits, value));
      wanted.selectors.push_back({other.name, codec, {{value, value}}});
    }
    if (choice.source_address && !message.extended) Fail(message, "an 11-bit id has no source address");
    if (IsJ1939(message) || choice.source_address) SetJ1939Match(message, choice, has_pressure, wanted);
    for (Part& part : binding_.parts) {
      // An optional input follows the pressures in its message, unless it has a source of its own.
      const bool same_source = (part.id == wanted.id && part.id_mask == wanted.id_mask) ||
                               (!has_pressure && !choice.source_address && !part.pressures.empty());
      if (part.message == message.name && part.selectors == wanted.selectors && same_source) return part;
    }
    Part& part = binding_.parts.emplace_back(std::move(wanted));
    if (has_pressure && !mapping_.counter.empty()) part.counter = CounterOf(message, part);
    summary_ += fmt::format("{} {} {} {};", part.id, part.id_mask, part.extended, IsJ1939(message));
    const std::string warning = About(message, message.warning);
    if (!message.warning.empty() && std::ranges::count(binding_.warnings, warning) == 0) {
      binding_.warnings.push_back(warning);
    }
    return part;
  }

  /// In the units of Sample.
  [[nodiscard]] SignalLayout LayoutOf(const DbcSignal& signal, Dimension dimension) const {
    SignalLayout layout = signal.layout;
    const Unit* unit = FindUnit(signal.unit);
    if (dimension == Dimension::kNone) {
      // A switch, or a position in degrees.
      const double scale = unit != nullptr && unit->symbol == "rad" ? 180 / std::numbers::pi : 1;
      layout.factor *= scale;
      layout.offset *= scale;
      return layout;
    }
    if (unit == nullptr || unit->dimension != dimension) {
      Fail(signal, fmt::format("its unit is {}; set it to {} in the DBC", QuotedExcerpt(signal.unit),
                               UsualUnits(dimension)));
    }
    layout.factor *= unit->scale;
    layout.offset = unit->ToBase(layout.offset);
    if (unit->datum == PressureDatum::kGauge) layout.offset += kAtmospherePa;
    if (unit->datum != PressureDatum::kUnstated) layout.offset -= sensor_zero_pa_;
    return layout;
  }

  [[noreturn]] void FailAsMappedTwice(const DbcMessage& message, const DbcSignal& signal) const {
    const auto other =
        std::ranges::find_if(message.signals, [&signal](const DbcSignal& each) { return &each != &signal; });
    Fail(signal,
         fmt::format("the profile maps it to two inputs. If another signal or the sender's address "
                     "tells them apart, write \"{0}.{1} when {2}=0\" or \"{0}.{1} from 0x30\" with each "
                     "one's value",
                     Printable(message.name), Printable(signal.name),
                     other == message.signals.end() ? "Other" : Printable(other->name)));
  }

  void Add(std::string_view name, Dimension dimension, std::size_t input) {
    const SignalChoice choice = ParseSignalChoice(name);
    const DbcMessage& message = Find(dbc_.messages, choice.message, dbc_.name, "message");
    const DbcSignal& signal = FindSignal(message, choice.signal);
    if (signal.layout.factor == 0) Fail(signal, "its factor is 0");
    SignalLayout layout = LayoutOf(signal, dimension);
    if (choice.reversed) {
      layout.factor = -layout.factor;
      layout.offset = -layout.offset;
    }

    const bool is_pressure = dimension == Dimension::kPressure;
    Part& part = PartFor(message, signal, choice, is_pressure);
    const std::string source = fmt::format("{} {}", choice.conditions, choice.source_address.value_or(-1));
    if (std::ranges::count(mapped_, std::pair(&signal, source)) != 0) FailAsMappedTwice(message, signal);
    mapped_.emplace_back(&signal, source);
    const SignalCodec codec(layout, IsJ1939(message) || choice.source_address);
    (is_pressure ? part.pressures : part.extras).push_back({codec, input});
    summary_ += fmt::format("{} {} {} {};", name, is_pressure, input, layout.offset);
  }

  const CanMapping& mapping_;
  const Dbc& dbc_;
  double sensor_zero_pa_;
  Binding binding_;
  std::vector<std::pair<const DbcSignal*, std::string>> mapped_;  ///< Each with what selects its frames.
  std::string summary_;                                           ///< Everything that decoding depends on.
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

std::string Part::Description() const {
  std::string page;
  for (const Selector& selector : selectors)
    page += fmt::format(", {} {}", Printable(selector.name), selector.values[0].first);
  return fmt::format("{} (id 0x{:X}{})", Printable(message), id, page);
}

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
