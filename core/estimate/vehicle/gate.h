#pragma once

#include <cstdint>

namespace strutd::vehicle {

/// Decides whether an optional input may be used, by comparing it with a witness: the same quantity as the
/// struts alone show it. The input is rejected if it is
///   biased:   their mean difference is beyond the tolerance;
///   reversed: their swings are opposed;
///   stuck:    it stays exactly the same while the witness moves.
/// It is set aside at once, but only called rejected if that lasts, since a pothole or a bucket upsets a
/// witness.
class Gate {
 public:
  enum class Status : std::uint8_t { kAbsent, kOnTrial, kUsed, kSuspect, kRejected };

  struct Evidence {
    float reading;  ///< As sent; only its changes count.
    float claim;    ///< What it says of the quantity,
    float witness;  ///< and what the struts say.
    float tolerance;
    float swing;                   ///< The least movement of the witness that cannot be its own error.
    bool signed_by_swings = true;  ///< False if a wrong sign would show as a bias.
  };

  void Weigh(const Evidence& evidence, float step_s);
  /// The input is there, but nothing can vouch for it or against it now.
  void Abstain(float step_s);
  /// For an input with tests of its own, which it has passed.
  void Accept(float step_s);
  void Miss() { present_ = false; }
  void Reject() {
    status_ = Status::kRejected;
    present_ = true;
    agreed_s_ = 0;
  }

  [[nodiscard]] Status Now() const { return present_ ? status_ : Status::kAbsent; }
  [[nodiscard]] bool Used() const { return Now() == Status::kUsed; }
  [[nodiscard]] bool Rejected() const { return Now() == Status::kRejected; }

  /// A reversed sensor looks sound on a straight road, so that verdict is kept with the slow parameters.
  bool reversed = false;

 private:
  Status status_ = Status::kOnTrial;
  bool present_ = false;
  bool stuck_ = false;
  float watched_s_ = 0;
  float agreed_s_ = 0;
  float suspected_s_ = 0;
  float last_reading_ = 0;
  float unchanged_s_ = 0;
  float witness_at_change_ = 0;
  // Means over a second or so; over many, as the level about which they swing; and the swings' moments.
  float claim_ = 0;
  float witness_ = 0;
  float claim_level_ = 0;
  float witness_level_ = 0;
  float claim_square_ = 0;
  float witness_square_ = 0;
  float product_ = 0;
};

}  // namespace strutd::vehicle
