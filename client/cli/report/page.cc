#include "client/cli/report/page.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "client/cli/report/chart_data.h"
#include "core/embedded_file.h"
#include "core/text/text.h"
#include "core/text/text_output.h"
#include "core/version.h"
#include "proto/record_conversion.h"

namespace strutd {
std::span<const EmbeddedFile> ReportFiles();
}

namespace strutd::cli::report {
namespace {

std::string EscapeHtml(std::string_view text) {
  std::string html;
  for (const char c : Printable(IsUtf8(text) ? std::string(text) : Cp1252ToUtf8(text))) {
    if (std::string_view("&<>\"'").find(c) == std::string_view::npos) {
      html += c;
    } else {
      html += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return html;
}

std::string Figure(double value, int decimals) {
  std::string text;
  AppendFixed(value, decimals, text);
  return std::isfinite(value) ? text : "–";
}

std::string Duration(double seconds) {
  if (seconds < 600) return fmt::format("{:.1f} s", seconds);
  const long minutes = std::lround(seconds / 60);
  return minutes < 60 ? fmt::format("{} min", minutes)
                      : fmt::format("{} h {} min", minutes / 60, minutes % 60);
}

std::string Facts(const Analysis& analysis) {
  std::string html;
  const auto add = [&html](const char* term, const std::string& value) {
    html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", term, EscapeHtml(value));
  };
  add("Profile", analysis.profile->name);
  add("Method", fmt::format("{}, {:g} ms ahead", MethodName(analysis.options.method),
                            1e3 * analysis.options.lookahead_s));
  // No logger has been up for 20 years, so a larger time is a date.
  const std::time_t start_s = analysis.first_time_ns / 1'000'000'000;
  if (start_s > 20L * 365 * 86400) {
    add("Start", fmt::format("{:%Y-%m-%d %H:%M:%S} UTC", fmt::gmtime(start_s)));
  } else if (analysis.first_time_ns != 0) {
    add("Start", Figure(static_cast<double>(analysis.first_time_ns) / 1e9, 3) + " s");
  }
  add("Length", Duration(analysis.duration_s));
  add("Samples", fmt::format("{} at {:.4g} Hz", analysis.sample_count, analysis.options.sample_rate_hz));
  if (!analysis.profile->IsBench()) {
    add("Peak LTR", fmt::format("{:+.2f} at {:.1f} s", analysis.peak_ltr, analysis.peak_ltr_time_s));
  }
  return html;
}

std::string NoteList(const std::vector<std::string>& notes) {
  std::string html;
  for (const std::string& note : notes) html += "<li>" + EscapeHtml(note) + "</li>";
  return notes.empty() ? "" : "<ul id=\"notes\">" + html + "</ul>";
}

std::string ErrorRow(const Quantity& quantity, const std::vector<ErrorTally>& tallies) {
  const double least_rmse = std::ranges::min(tallies, {}, &ErrorTally::Rmse).Rmse();
  std::string html = fmt::format("<tr><th scope=\"row\">{}{}{}</th>", EscapeHtml(quantity.label),
                                 quantity.unit.empty() ? "" : ", ", quantity.unit);
  const int decimals = quantity.decimals + (quantity.unit.empty() ? 1 : 0);
  for (const ErrorTally& tally : tallies) {
    const double share = quantity.relative_error ? tally.Rmse() / std::abs(tally.TruthMean()) : NAN;
    html += fmt::format("<td class=\"group{}\">{}</td><td>{}</td><td>{}</td><td>{}</td>",
                        tally.Rmse() == least_rmse ? " best" : "",
                        Figure(quantity.scale * tally.Rmse(), decimals), Figure(100 * share, 2),
                        Figure(tally.RSquared(), 3), Figure(quantity.scale * tally.PeakError(), decimals));
  }
  return html + "</tr>\n";
}

std::string ErrorSection(const Analysis& analysis, const std::string& truth_name) {
  if (!analysis.compared) return "";
  std::string methods;
  std::string measures;
  for (const Method method : analysis.methods) {
    methods += fmt::format(R"(<th colspan="4" scope="colgroup" class="group">{}</th>)", MethodName(method));
    measures += R"(<th class="group">RMSE</th><th>% of mean</th><th>R²</th><th>Peak error</th>)";
  }
  std::string rows;
  for (std::size_t i = 0; i < analysis.quantities.size(); ++i) {
    if (analysis.errors[i].front().Count() > 0) rows += ErrorRow(analysis.quantities[i], analysis.errors[i]);
  }
  return fmt::format(
      "<section><h2>Errors</h2><p>Against {}, over every sample after the warm-up. The least RMSE is "
      "bold.</p>"
      "<div class=\"scroll\"><table id=\"errors\"><thead><tr><td></td>{}</tr><tr><td></td>{}</tr></thead>\n"
      "<tbody>{}</tbody></table></div></section>",
      EscapeHtml(truth_name), methods, measures, rows);
}

std::string FlagTable(const Analysis& analysis) {
  std::string rows;
  for (std::size_t bit = 0; bit < analysis.flags.size(); ++bit) {
    const Analysis::FlagTally& tally = analysis.flags[bit];
    if (tally.samples == 0) continue;
    std::string wheels;
    for (std::size_t wheel = 0; wheel < analysis.profile->WheelCount(); ++wheel) {
      if ((tally.wheels >> wheel & 1U) != 0) wheels += analysis.profile->WheelName(wheel) + ' ';
    }
    const double share = static_cast<double>(tally.samples) / static_cast<double>(analysis.sample_count);
    rows += fmt::format(
        "<tr><th scope=\"row\">{}</th><td>{}</td><td>{}</td><td class=\"text\">{}</td></tr>\n",
        kFlagNames[bit], tally.samples, Figure(100 * share, 2), wheels.empty() ? "all" : EscapeHtml(wheels));
  }
  return "<table id=\"flags\"><thead><tr><th class=\"text\">Flag</th><th>Samples</th><th>%</th>"
         "<th class=\"text\">Wheels</th></tr></thead><tbody>" +
         rows + "</tbody></table>";
}

std::string EventTable(const Analysis& analysis) {
  if (analysis.events.empty()) return "<p>There were no events.</p>";
  std::string rows;
  for (const auto& [time_s, event] : analysis.events) {
    v1::Record record;
    wire::ToRecord(event, *analysis.profile, record);
    const char* tone = event.severity == Severity::kWarning   ? " warning"
                       : event.severity == Severity::kCaution ? " caution"
                                                              : "";
    rows += fmt::format(
        "<tr><td>{}</td><td class=\"text{}\">{}</td><td class=\"text\">{}</td><td "
        "class=\"text\">{}</td></tr>\n",
        Figure(time_s, 2), tone, kEventKindNames.at(static_cast<std::size_t>(event.kind)),
        event.wheel == Event::kWholeVehicle ? "" : EscapeHtml(analysis.profile->WheelName(event.wheel)),
        EscapeHtml(record.event().description()));
  }
  const std::string caption = analysis.event_count > analysis.events.size()
                                  ? fmt::format("<caption>The {} most severe of {} events</caption>",
                                                analysis.events.size(), analysis.event_count)
                                  : "";
  return "<table id=\"events\">" + caption +
         "<thead><tr><th>Time, s</th><th class=\"text\">Event</th><th class=\"text\">Wheel</th>"
         "<th class=\"text\">Value</th></tr></thead><tbody>" +
         rows + "</tbody></table>";
}

std::string ThinningNotice(const Envelope& envelope) {
  if (!envelope.IsThinned()) return "";
  return fmt::format(
      "Curves are thinned to the least and greatest value of every {:.2g} s, so no peak is lost.",
      envelope.IntervalS());
}

/// Replaces each {{name}} with a field or an embedded file, in one pass: what is put in is not searched
/// again.
std::string FillTemplate(std::string_view text, const std::map<std::string_view, std::string>& fields) {
  std::string filled;
  for (std::size_t open = 0; (open = text.find("{{")) != std::string_view::npos;) {
    const std::size_t close = text.find("}}", open);
    const std::string_view name = text.substr(open + 2, close - open - 2);
    const EmbeddedFile* file = FindEmbeddedFile(ReportFiles(), name);
    filled.append(text.substr(0, open)).append(file != nullptr ? file->content : fields.at(name));
    text.remove_prefix(close + 2);
  }
  return filled.append(text);
}

}  // namespace

std::string RenderPage(const Analysis& analysis, const std::string& input_name, const std::string& truth_name,
                       const std::vector<std::string>& notes) {
  return FillTemplate(FindEmbeddedFile(ReportFiles(), "report.html")->content,
                      {{"title", EscapeHtml(input_name)},
                       {"facts", Facts(analysis)},
                       {"notes", NoteList(notes)},
                       {"errors", ErrorSection(analysis, truth_name)},
                       {"thinning", ThinningNotice(analysis.envelope)},
                       {"method", std::string(MethodName(analysis.options.method))},
                       {"flags", FlagTable(analysis)},
                       {"events", EventTable(analysis)},
                       {"version", std::string(Version())},
                       {"data", ChartData(analysis)}});
}

}  // namespace strutd::cli::report
