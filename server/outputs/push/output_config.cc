#include "server/outputs/push/output_config.h"

#include <curl/curl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <sstream>

#include "core/input_error.h"
#include "core/monitor/records.h"
#include "core/pipeline/thinning.h"
#include "core/text/text.h"
#include "server/store/database/store_database.h"
#include "server/support/access/identity.h"
#include "server/support/access/token.h"
#include "server/support/config/config.h"
#include "server/support/log/escape.h"

namespace strutd::server {
namespace {

struct KindSyntax {
  OutputKind kind;
  std::string_view scheme;  ///< With an "s" after it for TLS.
  int port;
  int tls_port;
  std::string_view url_form;
  std::vector<std::string_view> keys;
};

KindSyntax SyntaxOf(std::string_view kind) {
  if (kind == "mqtt") {
    return {OutputKind::kMqtt,
            "mqtt",
            1883,
            8883,
            "mqtt://HOST:PORT or mqtts://HOST:PORT",
            {"topic", "node", "live_rate_hz", "mqtt_version"}};
  }
  if (kind == "kafka") {
    return {OutputKind::kKafka,
            "kafka",
            9092,
            9093,
            "kafka://HOST:PORT,... or kafkas://HOST:PORT,...",
            {"topic", "format", "sasl_mechanism"}};
  }
  return {OutputKind::kWebhook,         "http", 80, 443, "http://HOST/PATH or https://HOST/PATH",
          {"secret_file", "token_file"}};
}

/// Letters, digits, '.', '_' and '-': what Kafka allows in a topic, and harmless in MQTT and in metrics.
std::string ReadPlainName(const TomlTable& table, std::string_view key, const std::string& fallback) {
  constexpr std::size_t kMaxLength = 200;
  std::string name = table.String(key, fallback);
  if (name.empty() || name.size() > kMaxLength ||
      AsciiLower(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789._-") != std::string::npos)
    table.Fail(key, fmt::format("{} must be 1 to {} letters, digits, '.', '_' or '-'", key, kMaxLength));
  return name;
}

/// Empty if the URL has no such part.
std::string UrlPart(CURLU* url, CURLUPart part) {
  char* text = nullptr;
  if (curl_url_get(url, part, &text, 0) != CURLUE_OK) return {};
  const std::unique_ptr<char, void (*)(void*)> owner(text, curl_free);
  return text;
}

void ReadUrl(const TomlTable& table, const KindSyntax& syntax, OutputSettings& settings) {
  const auto require_form = [&](bool holds) {
    if (!holds) table.Fail("url", fmt::format("url must be of the form {}", syntax.url_form));
  };
  settings.url = table.String("url");
  settings.uses_tls = settings.url.starts_with(fmt::format("{}s://", syntax.scheme));
  const std::string start = fmt::format("{}{}://", syntax.scheme, settings.uses_tls ? "s" : "");
  require_form(settings.url.starts_with(start) && IsPrintable(settings.url));

  std::istringstream list(settings.url.substr(start.size()));
  for (std::string item; std::getline(list, item, syntax.kind == OutputKind::kKafka ? ',' : '\n');) {
    const std::unique_ptr<CURLU, void (*)(CURLU*)> url(curl_url(), curl_url_cleanup);
    require_form(!item.starts_with('/') &&
                 curl_url_set(url.get(), CURLUPART_URL, ("http://" + item).c_str(), 0) == CURLUE_OK);
    if (!(UrlPart(url.get(), CURLUPART_USER) + UrlPart(url.get(), CURLUPART_PASSWORD)).empty())
      table.Fail("url", "url may hold no credentials; use username and password_file");
    require_form(syntax.kind == OutputKind::kWebhook || (UrlPart(url.get(), CURLUPART_PATH) == "/" &&
                                                         item.find_first_of("?#") == std::string::npos));
    HostAndPort& server = settings.servers.emplace_back();
    server.host = UrlPart(url.get(), CURLUPART_HOST);
    if (server.host.starts_with('[')) server.host = server.host.substr(1, server.host.size() - 2);
    const std::string port = UrlPart(url.get(), CURLUPART_PORT);
    server.port = port.empty() ? (settings.uses_tls ? syntax.tls_port : syntax.port) : std::stoi(port);
    require_form(server.port != 0 && server.host.find(',') == std::string::npos);
  }
  require_form(!settings.servers.empty());
}

void ReadFilter(const TomlTable& table, OutputSettings& settings) {
  settings.vehicles = table.Strings("vehicles");
  if (table.Has("vehicles") && settings.vehicles.empty())
    table.Fail("vehicles", "vehicles is empty; leave it out to send all");
  if (table.Has("records")) {
    settings.sends_events = settings.sends_cycles = false;
    for (const std::string& type : table.Strings("records")) {
      if (type != "events" && type != "cycles")
        table.Fail("records", fmt::format(R"(records may hold "events" and "cycles", not {})", Quoted(type)));
      (type == "events" ? settings.sends_events : settings.sends_cycles) = true;
    }
  }
  const std::string severity = table.Choice("min_severity", {"info", "caution", "warning"}, "info");
  if (severity == "caution") settings.min_severity = static_cast<int>(Severity::kCaution);
  if (severity == "warning") settings.min_severity = static_cast<int>(Severity::kWarning);
}

void ReadTls(const TomlTable& table, OutputSettings& settings) {
  for (const char* key : {"ca", "certificate", "key"}) {
    if (table.Has(key) && !settings.uses_tls) table.Fail(key, fmt::format("{} needs a url with TLS", key));
  }
  if (table.Has("ca")) {
    settings.ca_file = table.Path("ca");
    settings.tls_files_text = TomlTable::ReadText(settings.ca_file);
    if (settings.tls_files_text.find("-----BEGIN CERTIFICATE-----") == std::string::npos)
      table.Fail("ca", fmt::format("{} holds no certificate in PEM form", settings.ca_file.string()));
  }
  if (!table.Has("certificate") && !table.Has("key")) return;
  settings.certificate_file = table.Path("certificate");
  settings.key_file = table.Path("key");
  const TlsFiles files = ReadTlsFiles({settings.certificate_file, settings.key_file, settings.ca_file});
  settings.tls_files_text += files.certificate + files.key;
}

void ReadCredentials(const TomlTable& table, OutputSettings& settings) {
  const auto read_secret = [&](std::string_view key) {
    return table.Has(key) ? ReadSecretFile(table.Path(key)) : std::string();
  };
  settings.username = table.String("username", "");
  settings.password = read_secret("password_file");
  settings.bearer_token = read_secret("token_file");
  settings.signing_secret = read_secret("secret_file");
  if (!IsPrintable(settings.username)) table.Fail("username", "username holds a control character");
  if (!IsPrintable(settings.bearer_token)) table.Fail("token_file", "the token holds a control character");
  if (!settings.password.empty() && settings.username.empty())
    table.Fail("password_file", "password_file needs a username");
  if (!settings.bearer_token.empty() && !settings.username.empty())
    table.Fail("token_file", "give token_file or username, not both");
  const bool allows_plaintext = table.Boolean("allow_plaintext", false);
  if (!(settings.password + settings.bearer_token).empty() && !settings.uses_tls && !allows_plaintext &&
      !settings.StaysOnLoopback())
    table.Fail("url",
               "the credentials would cross the network in the clear; use TLS, or set allow_plaintext");
}

/// The same after a restart, so that the broker drops the old connection before it takes the new one.
std::string DefaultNodeName(const Config& config) {
  std::array<char, 128> host{};
  gethostname(host.data(), host.size() - 1);
  return fmt::format("{}-{}", host.data(), config.grpc.listen.port != 0 ? config.grpc.listen.port : getpid());
}

void ReadMqttKeys(const TomlTable& table, const Config& config, OutputSettings& settings) {
  settings.topic = table.String("topic", "strutd");
  if (settings.topic.empty() || settings.topic.size() > 1000 || !IsPrintable(settings.topic) ||
      settings.topic.find_first_of("+#$") != std::string::npos || settings.topic.ends_with('/'))
    table.Fail("topic", "topic must be text without '+', '#' or '$', and without a '/' at its end");
  const std::string node = ReadPlainName(table, "node", DefaultNodeName(config));
  settings.client_id = fmt::format("strutd-{}-{}", node, settings.name);
  // A vehicle's topics have two levels after the start, so no id can collide with either of these.
  const bool is_one_of_several = table.Has("node") || config.root.Table("store").Has("url");
  settings.status_topic = settings.topic + (is_one_of_several ? "/nodes/" + node : "") + "/status";
  settings.live_rate_hz = table.Number("live_rate_hz", 0, 100, 0);
  if (settings.live_rate_hz > 0 && settings.live_rate_hz < Thinner::kMinRateHz)
    table.Fail("live_rate_hz", fmt::format("live_rate_hz must be 0, or at least {}", Thinner::kMinRateHz));
  settings.speaks_mqtt5 = table.Choice("mqtt_version", {"5", "3.1.1"}, "5") == "5";
}

void ReadKafkaKeys(const TomlTable& table, OutputSettings& settings) {
  settings.topic = ReadPlainName(table, "topic", "strutd");
  settings.sends_protobuf = table.Choice("format", {"json", "protobuf"}, "json") == "protobuf";
  settings.sasl_mechanism =
      table.Choice("sasl_mechanism", {"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"}, "PLAIN");
  if ((table.Has("sasl_mechanism") || !settings.username.empty()) && settings.password.empty())
    table.Fail("password_file", "SASL needs both username and password_file");
}

OutputSettings ReadOutput(const TomlTable& table, const Config& config) {
  const std::string kind = table.Choice("kind", {"mqtt", "kafka", "webhook"});
  KindSyntax syntax = SyntaxOf(kind);
  syntax.keys.insert(syntax.keys.end(),
                     {"kind", "url", "name", "vehicles", "records", "min_severity", "start", "timeout_s",
                      "ca", "certificate", "key", "username", "password_file", "allow_plaintext"});
  table.AllowOnly(syntax.keys);

  OutputSettings settings;
  settings.kind = syntax.kind;
  ReadUrl(table, syntax, settings);
  const std::string destination = FormatHash(HashToken(settings.url + table.String("topic", "")));
  settings.name = ReadPlainName(table, "name", kind + "-" + destination.substr(0, 8));
  settings.timeout = std::chrono::milliseconds(std::llround(1e3 * table.Number("timeout_s", 0.1, 300, 10)));
  settings.starts_with_oldest = table.Choice("start", {"oldest", "now"}, "oldest") == "oldest";
  ReadFilter(table, settings);
  ReadTls(table, settings);
  ReadCredentials(table, settings);
  if (settings.kind == OutputKind::kMqtt) ReadMqttKeys(table, config, settings);
  if (settings.kind == OutputKind::kKafka) ReadKafkaKeys(table, settings);
  if (!settings.sends_events && !settings.sends_cycles && settings.live_rate_hz == 0)
    table.Fail("records", "records is empty, so this output would send nothing");
  return settings;
}

}  // namespace

std::string HostAndPort::ToString() const {
  return ListenAddress{host, static_cast<std::uint16_t>(port)}.ToString();
}

bool OutputSettings::WantsVehicle(std::string_view vehicle_id) const {
  return vehicles.empty() || std::ranges::any_of(vehicles, [vehicle_id](const std::string& pattern) {
           return MatchesPattern(pattern, vehicle_id);
         });
}

bool OutputSettings::StaysOnLoopback() const {
  return std::ranges::all_of(servers, [](const HostAndPort& server) {
    return server.host == "localhost" || ListenAddress{server.host}.IsLoopback();
  });
}

std::vector<OutputSettings> ReadOutputs(const Config& config) {
  // Each has a thread and, with PostgreSQL, two connections.
  constexpr std::size_t kMaxOutputs = 32;
  std::vector<OutputSettings> outputs;
  for (const TomlTable& table : config.root.Tables("output")) {
    if (outputs.size() == kMaxOutputs)
      table.Fail("", fmt::format("there may be at most {} outputs", kMaxOutputs));
    OutputSettings output = ReadOutput(table, config);
    if (std::ranges::count(outputs, output.name, &OutputSettings::name) > 0) {
      table.Fail("name", table.Has("name") ? "another output has this name"
                                           : "another output has this url, so give each a name");
    }
    outputs.push_back(std::move(output));
  }
  return outputs;
}

}  // namespace strutd::server
